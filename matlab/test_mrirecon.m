function test_mrirecon()
%TEST_MRIRECON Tests mrirecon.m. In this folder: octave --eval test_mrirecon
here = fileparts(mfilename('fullpath'));
addpath(here);
samples = fullfile(fileparts(here), 'testdata');
before = dir(tempdir());

% Zero filling is the centred inverse FFT, and keeps rows, columns and precision.
[x, y] = meshgrid(-12:11, -16:15);
truth = exp(-(x - 2).^2 / 20 - y.^2 / 50 + 1i * x / 9);
kspace = fftshift(fft2(ifftshift(truth))) / sqrt(numel(truth));
[image, report] = mrirecon(kspace, 'model', 'zero-fill', 'mask', true(32, 24), 'reference', truth, 'denoise', false);
assert(norm(image - truth) < 1e-5);
assert(strcmp(report.input, 'kspace') && isempty(report.outputs) && report.rel_error < 1e-5);
assert(isa(mrirecon(single(kspace), 'model', 'zero-fill'), 'single'));

% A file's arrays come back, and give the same image in MATLAB's order of axes.
[image, report, saved] = mrirecon(fullfile(samples, 'kspace.npy'), 'axes', {'coil', 'y', 'x'}, 'lambda', 1e-3, ...
    'maxIter', 500, 'save_kspace', true, 'save-maps', true, 'SaveCoilImages', true);
assert(report.lambda == 1e-3 && isequal(size(saved.coil_images), [4, 64, 52]));
coilsLast = permute(saved.kspace, [2, 3, 1]);
[again, ~, more] = mrirecon(coilsLast, 'axes', 'y,x,coil', 'lam', 1e-3, 'max_iter', 500, 'save_maps', true);
assert(norm(again - image) < 1e-4 * norm(image) && size(more.maps, 3) == 4);
again = mrirecon(coilsLast, 'axes', 'y,x,coil', 'maps', more.maps, 'lambda', 1e-3, 'max-iter', 500, 'progress', true);
assert(norm(abs(again) - abs(image)) < 0.05 * norm(image));

% The maps of noise and detail are real, and lie as the image does.
[image, report, saved] = mrirecon(coilsLast, 'axes', 'y,x,coil', 'combine', 'maps', 'save_noise', true, 'saveDetail', true);
assert(strcmp(report.combine, 'maps') && isequal(size(image), size(saved.noise), size(saved.detail)) && isreal(saved.noise));
bright = abs(image) > 0.3 * max(abs(image(:)));
assert(abs(median(saved.noise(bright)) / report.median_noise - 1) < 0.2 && abs(median(saved.detail(bright)) - report.median_detail) < 0.1);

% Pairs are joined, and the shell leaves a name alone.
name = [tempname() ' it''s $HOME & `more`.html'];
[image, report] = mrirecon([], 'phantom', 'shepp-logan', 'size', [32, 24], 'lines', 16, 'constraint', [0, 1], 'figure', name);
assert(isequal(size(image), [32, 24]) && strcmp(report.constraint, '0:1') && isequal(report.outputs, {name}));
delete(name);

% The lasso of the identity is soft thresholding.
assert(norm(mrirecon('cs', eye(3), [3; 0.5; -2], 'model', 'l1', 'lambda', 1) - [2; 0; -1]) < 1e-9);
x = mrirecon('cs', speye(3), [3, -4; 0.5, 2; -2, 5], 'model', 'l1', 'lambda', 1, 'constraint', 'nonneg');
assert(norm(x - [2, 0; 0, 1; 0, 4]) < 1e-9);

fails('mrirecon:failed', '^kspace: .*NaN', complex(nan(8), 1));
fails('mrirecon:failed', '^kspace: .*NaN\D', complex(nan(8), 1), 'progress', true);
fails('mrirecon:failed', 'no such file', 'batch');
fails('mrirecon:usage', 'did you mean ''max-iter''', kspace, 'max_itr', 3);
fails('mrirecon:usage', 'did you mean ''max-iter''\?$', kspace, 'max_itr', 3, 'progress', true);
fails('mrirecon:usage', 'pairs', kspace, 'model');
fails('mrirecon:usage', 'array of numbers', kspace, 'maps', struct());
state = warning('error', 'mrirecon:result');
fails('mrirecon:result', '''kspace-origin'' corner', ifftshift(kspace), 'model', 'zero-fill');
fails('mrirecon:result', 'taken for an image', abs(kspace), 'model', 'zero-fill');
warning(state);

assert(numel(dir(tempdir())) <= numel(before), 'temporary files are left');
disp('ok');
end

function fails(identifier, pattern, varargin)
try
    mrirecon(varargin{:});
catch problem
    assert(strcmp(problem.identifier, identifier) && ~isempty(regexp(problem.message, pattern, 'once')), ...
        'got %s: %s', problem.identifier, problem.message);
    return
end
error('no failure, where %s was expected', pattern);
end
