function out = rkm_estimate(v, y, f, M, K_H, K_Phi, conjugate, disturbance)
% RKM_ESTIMATE  The estimators of chapter 3 with their variances, for every model.
%   v is L-by-M, or empty without an excitation; y is L-by-F; f is a column of F samples.
%   The samples are projected before anything is squared, which keeps the noise floor in the stress cases.

[L, F] = size(y);
excited = ~isempty(v);
if ~excited
    v = zeros(L, M);
end
V = fft(v, [], 2);                                          % column mu+1 holds bin mu of all records
Y = fft(sum(reshape(y .* f.', L, M, F / M), 3), [], 2);     % step 10
V0 = V - disturbance * mean(V, 1);                          % (3.9)
Y0 = Y - disturbance * mean(Y, 1);
floor_ = 1e-6 * sqrt(max(sum(abs(V0).^2, 1)));              % a singular value below it counts as zero

at = @(bins) mod(bins, M) + 1;
side = @(mu, K) mu + (0:K - 1) * M / K;
both = @(A, bins) [A(:, at(bins)), conj(A(:, at(-bins)))];  % (3.4)

residual = zeros(L, M);                                     % (3.25)
dof = zeros(M, 1);
for mu = 0:M - 1
    basis = limited_svd(both(V0, side(mu, lcm(K_H, K_Phi))), floor_);
    residual(:, mu + 1) = Y0(:, mu + 1) - basis * (basis' * Y0(:, mu + 1));
    dof(mu + 1) = L - disturbance - size(basis, 2);
end
Phi = @(a, b) sum(residual(:, at(a)) .* conj(residual(:, at(b))), 1) / (M * dof(at(a)));    % (3.34)
Psi = @(a, b) sum(residual(:, at(a)) .* residual(:, at(-b)), 1) / (M * dof(at(a)));
self_mirrored = mod(2 * (0:M - 1) * K_Phi, M) == 0;         % (3.55.a)

for mu = 0:M - 1
    d = dof(mu + 1);
    for i = 1:K_Phi
        nu = mu + (i - 1) * M / K_Phi;
        P = Phi(mu, nu);
        Q = Psi(mu, nu);
        if self_mirrored(mu + 1)                            % (3.58)
            row = [-2 * abs(P)^2 + d * abs(Psi(mu, -nu))^2 + d * Phi(mu, mu) * Phi(nu, nu), ...
                   (d - 2) * P^2 + d * Psi(mu, -mu) * conj(Psi(nu, -nu)), ...
                   -2 * abs(Q)^2 + d * abs(Phi(mu, -nu))^2 + d * Phi(mu, mu) * Phi(-nu, -nu), ...
                   (d - 2) * Q^2 + d * Psi(mu, -mu) * Psi(-nu, nu)] / ((d - 1) * (d + 2));
        else                                                % (3.61)
            row = [(d * Phi(mu, mu) * Phi(nu, nu) - abs(P)^2) / (d - 1), P^2, ...
                   (d * Phi(mu, mu) * Phi(-nu, -nu) - abs(Q)^2) / (d - 1), Q^2] / (d + 1);
        end
        out.Phi(mu + 1, i) = P;
        out.Phi_var(mu + 1, i) = real(row(1));
        out.Phi_cov(mu + 1, i) = row(2);
        out.Psi(mu + 1, i) = Q;
        out.Psi_var(mu + 1, i) = real(row(3));
        out.Psi_cov(mu + 1, i) = row(4);
    end
end

R = K_H * (1 + conjugate);
[H, H_var, H_cov] = deal(zeros(M, R));
X = zeros(M, 1);                                            % the model's response to the mean excitation
U_weights = zeros(M, L);                                    % the error of U(mu) is this row times the noise
for mu = 0:M - 1
    A = both(V0, side(mu, K_H));
    average = mean(both(V, side(mu, K_H)), 1);
    [left, singular, right] = limited_svd(A(:, 1:R), floor_);
    weights = right * (left' ./ singular);                  % (3.13); the error of H is these rows times the noise
    known = sum(abs(right).^2, 2) > 1 - 1e-6;
    H(mu + 1, :) = (weights * Y0(:, mu + 1)).';             % (3.8)
    H_var(mu + 1, :) = M * sum(abs(weights).^2, 2) * real(Phi(mu, mu));     % (3.44)
    H_var(mu + 1, ~known) = Inf;
    H_cov(mu + 1, :) = self_mirrored(mu + 1) * known .* sum(weights.^2, 2) * M * Psi(mu, -mu);
    X(mu + 1) = H(mu + 1, :) * average(1:R).';
    U_weights(mu + 1, :) = 1 / L - average(1:R) * weights;  % (3.46)
end
names = {'H', 'H_conj'};
for branch = 1:excited * (1 + conjugate)
    columns = (branch - 1) * K_H + (1:K_H);
    out.(names{branch}) = H(:, columns);
    out.([names{branch} '_var']) = H_var(:, columns);
    out.([names{branch} '_cov']) = H_cov(:, columns);
end

if disturbance
    k = (0:F - 1).';
    x = ifft(X);
    out.U = mean(Y, 1).' - X;                               % (3.5)
    out.u = mean(y, 1).' - x(at(k));                        % (3.14)
    [C, C_pseudo] = deal(zeros(M, K_Phi));                  % (3.48)
    for mu = 0:M - 1
        nu = side(mu, K_Phi);
        C(mu + 1, :) = M * (U_weights(mu + 1, :) * U_weights(at(nu), :)') .* Phi(mu, nu);
        C_pseudo(mu + 1, :) = M * (U_weights(mu + 1, :) * U_weights(at(-nu), :).') .* Psi(mu, nu);
        out.U_cov(mu + 1, 1) = self_mirrored(mu + 1) * M * sum(U_weights(mu + 1, :).^2) * Psi(mu, -mu);
    end
    out.U_var = real(C(:, 1));
    turns = exp(-2i * pi * mod(k * (0:K_Phi - 1), K_Phi) / K_Phi);          % (3.53)
    out.u_var = real(turns * sum(C, 1).') / M^2;
    out.u_cov = turns * sum(C_pseudo, 1).' / M^2;
end
end

function [left, singular, right] = limited_svd(A, floor_)
[left, S, right] = svd(A, 'econ');
singular = diag(S);
kept = singular > floor_;
left = left(:, kept);
right = right(:, kept);
singular = reshape(singular(kept), [], 1);
end
