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
Y = fft(sum(reshape([y .* f.', zeros(L, mod(-F, M))], L, M, []), 3), [], 2);                % step 10
V0 = V - disturbance * mean(V, 1);                          % (3.9)
Y0 = Y - disturbance * mean(Y, 1);
floor_ = 1e-6 * sqrt(max(sum(abs(V0).^2, 1)));              % a singular value below it counts as zero
power = abs(mean(V, 1)).^2 * (L - 1) / M;                   % and so does the rounding of the mean excitation
floor_ = max(floor_, disturbance * sqrt(2^-94 * power(1) + 2^-72 * sum(power(2:end))));

at = @(bins) mod(bins, M) + 1;
mu = (0:M - 1).';
side = @(K) mu + (0:K - 1) * M / K;                         % row mu+1 holds the side lines of mu
both = @(K) [at(side(K)), M + at(-side(K))];                % (3.4), as columns of [V, conj(V)]
V0 = [V0, conj(V0)];
average = mean([V, conj(V)], 1);

residual = Y0;                                              % (3.25)
d = zeros(M, 1);
columns = both(lcm(K_H, K_Phi));
for m = 1:M
    basis = limited_svd(V0(:, columns(m, :)), floor_);
    residual(:, m) = Y0(:, m) - basis * (basis' * Y0(:, m));
    d(m) = L - disturbance - size(basis, 2);
end
Phi = @(a, b) sum(residual(:, at(a)) .* conj(residual(:, at(b))), 1).' ./ (M * d);          % (3.34)
Psi = @(a, b) sum(residual(:, at(a)) .* residual(:, at(-b)), 1).' ./ (M * d);
self_mirrored = mod(2 * mu * K_Phi, M) == 0;                % (3.55.a)

for i = 1:K_Phi
    nu = mu + (i - 1) * M / K_Phi;
    P = Phi(mu, nu);
    Q = Psi(mu, nu);
    powers = d .* Phi(mu, mu) .* Phi(nu, nu);
    mirror_powers = d .* Phi(mu, mu) .* Phi(-nu, -nu);
    moments = [(powers - abs(P).^2) ./ (d - 1), P.^2, (mirror_powers - abs(Q).^2) ./ (d - 1), Q.^2] ./ (d + 1);
    special = [powers + d .* abs(Psi(mu, -nu)).^2 - 2 * abs(P).^2, ...
               (d - 2) .* P.^2 + d .* Psi(mu, -mu) .* conj(Psi(nu, -nu)), ...
               mirror_powers + d .* abs(Phi(mu, -nu)).^2 - 2 * abs(Q).^2, ...
               (d - 2) .* Q.^2 + d .* Psi(mu, -mu) .* Psi(-nu, nu)] ./ ((d - 1) .* (d + 2));
    moments(self_mirrored, :) = special(self_mirrored, :);  % (3.58) there, and (3.61) elsewhere
    out.Phi(:, i) = P;
    out.Phi_var(:, i) = real(moments(:, 1));
    out.Phi_cov(:, i) = moments(:, 2);
    out.Psi(:, i) = Q;
    out.Psi_var(:, i) = real(moments(:, 3));
    out.Psi_cov(:, i) = moments(:, 4);
end

R = K_H * (1 + conjugate);
[H, gain, pseudo_gain, known] = deal(zeros(M, R));
U_weights = zeros(M, L);                                    % the error of U(mu) is this row times the noise
columns = both(K_H);
columns = columns(:, 1:R);
for m = 1:M
    [left, singular, right] = limited_svd(V0(:, columns(m, :)), floor_);
    weights = right * (left' ./ singular);                  % (3.13); the error of H is these rows times the noise
    known(m, :) = sum(abs(right).^2, 2) > 1 - 1e-6;
    H(m, :) = weights * Y0(:, m);                           % (3.8)
    gain(m, :) = sum(abs(weights).^2, 2);
    pseudo_gain(m, :) = sum(weights.^2, 2);
    U_weights(m, :) = 1 / L - average(columns(m, :)) * weights;             % (3.46)
end
H_var = M * gain .* real(Phi(mu, mu));                      % (3.44)
H_var(~known) = Inf;
H_cov = M * self_mirrored .* known .* pseudo_gain .* Psi(mu, -mu);
X = sum(H .* reshape(average(columns), M, R), 2);           % the model's response to the mean excitation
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
    for i = 1:K_Phi
        nu = mu + (i - 1) * M / K_Phi;
        C(:, i) = M * sum(U_weights .* conj(U_weights(at(nu), :)), 2) .* Phi(mu, nu);
        C_pseudo(:, i) = M * sum(U_weights .* U_weights(at(-nu), :), 2) .* Psi(mu, nu);
    end
    out.U_cov = M * self_mirrored .* sum(U_weights.^2, 2) .* Psi(mu, -mu);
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
