function f = rkm_window(N, M, A1, free_zeros)
% RKM_WINDOW  The window of section 10.1, as a column of N*M samples.
%   The magnitudes of its Fourier coefficients come from (10.9). The phases come from the cepstrum of the sum in
%   (10.8), taken without the bilinear map and therefore with a long FFT.

F = N * M;
nu = (0:N - 1 - A1).';
shifts = (1 - N) / 2:(N - 1) / 2;
poles = shifts(1 + A1:end - A1);
points = 128 * F;
x = [0:points / 2 - 1, -points / 2:-1].' / 128;             % frequencies in steps of 2*pi/F
free = @(x) prod(abs(exp(2i * pi * x / F) - reshape(free_zeros, 1, [])).^2, 2);

squared = zeros(size(nu));
remainder = zeros(points, 1);
for shift = shifts
    for i = find(ismember(nu - shift, poles)).'
        others = poles(poles ~= nu(i) - shift);
        squared(i) = squared(i) + free(nu(i) - shift) / prod(sin((nu(i) - shift - others) * pi / F).^2);
    end
    missing = reshape(setdiff(1 - N + A1:N - 1 - A1, poles + shift), 1, []);
    remainder = remainder + prod(sin((x - missing) * pi / F).^2, 2) .* free(x - shift);
end

cepstrum = real(ifft(log(remainder / remainder(1))));
lags = 1:points / 2 - 1;
phase = -sin(2 * pi * mod(nu * lags, F) / F) * cepstrum(lags + 1) - pi * nu * (F - 2 * N + 1 + 2 * A1) / F;
coefficients = sqrt(squared / squared(1)) .* exp(1i * phase) / N;
f = 2 * real(exp(2i * pi * mod((0:F - 1).' * nu.', F) / F) * coefficients) - 1 / N;
end
