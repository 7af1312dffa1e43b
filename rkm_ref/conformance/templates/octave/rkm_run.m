function rkm_run(folder)
% RKM_RUN  Answer the jobs that `rkm validate` left in FOLDER.
%
%   rkm validate --command "octave-cli --path . --eval \"rkm_run('{dir}')\""
%
% To test your own code, keep this file and replace rkm_estimate.m, rkm_stream.m and rkm_window.m. Each may decline a
% case with error('rkm:unsupported', 'the reason').

jobs = regexp(strtrim(fileread(fullfile(folder, 'jobs.txt'))), '\r?\n', 'split');
assert(strncmp(jobs{1}, 'rkm-protocol 1 ', 15), 'expected protocol 1 in jobs.txt');
file = fopen(fullfile(folder, 'results.txt'), 'w');
closer = onCleanup(@() fclose(file));
fprintf(file, '%s\n', jobs{1});

for n = 2:numel(jobs)
    words = strsplit(jobs{n}, ' ');
    fprintf(file, 'case %s\n', words{1});
    try
        out = answer(words{2}, str2double(words(3:end)), fullfile(folder, 'inputs', words{1}));
        names = fieldnames(out);
        for i = 1:numel(names)
            write_array(file, names{i}, out.(names{i}));
        end
        fprintf(file, 'status ok\n');
    catch problem
        status = 'error';
        if strcmp(problem.identifier, 'rkm:unsupported')
            status = 'unsupported';
        end
        fprintf(file, 'status %s %s\n', status, regexprep(problem.message, '\s+', ' '));
    end
end
end

function out = answer(kind, p, stem)
switch kind
    case 'echo'  % rows columns
        out.echo = read_array(stem, 'x', p(2));
    case {'estimate', 'stream'}  % L M F K_H K_Phi conjugate disturbance excited real
        v = [];
        if p(8)
            v = read_array(stem, 'v', p(2));
        end
        y = read_array(stem, 'y', p(3));
        model = {read_array(stem, 'f', 1), p(2), p(4), p(5), p(6), p(7)};
        if strcmp(kind, 'estimate')
            out = rkm_estimate(v, y, model{:});
        else  % two more numbers: the steps and the streams
            out = play(read_array(stem, 'steps', 4), p(11), v, y, model);
        end
    case 'window'  % N M A1 and the number of free zeros
        out.window = rkm_window(p(1), p(2), p(3), read_array(stem, 'zeros', 1));
    otherwise
        error('rkm:unsupported', 'no %s', kind);
end
end

function out = play(steps, count, v, y, model)
streams = cell(1, count);
for s = 1:count
    streams{s} = rkm_stream('open', [], model{:});
end
for step = real(steps).'
    s = step(2) + 1;
    switch step(1)
        case 1
            records = step(3) + (1:step(4));
            excitation = [];
            if ~isempty(v)
                excitation = v(records, :);
            end
            streams{s} = rkm_stream('update', streams{s}, excitation, y(records, :));
        case 2
            [streams{s}, out] = rkm_stream('result', streams{s});
        case 3
            streams{s} = rkm_stream('merge', streams{s}, streams{step(3) + 1});
        case 4
            streams{s} = rkm_stream('reset', streams{s});
    end
end
end

function x = read_array(stem, name, columns)
numbers = sscanf(fileread([stem '.' name '.txt']), '%f');
x = reshape(numbers(1:2:end) + 1i * numbers(2:2:end), columns, []).';
end

function write_array(file, name, x)
% Neither save -ascii nor jsonencode keeps all digits.
fprintf(file, 'array %s %d %d\n', name, size(x, 1), size(x, 2));
by_rows = reshape(x.', 1, []);
fprintf(file, [repmat('%.17g %.17g ', 1, size(x, 2)) '\n'], [real(by_rows); imag(by_rows)]);
end
