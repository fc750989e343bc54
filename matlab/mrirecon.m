function [result, report, saved] = mrirecon(varargin)
%MRIRECON Reconstruct an MR image from undersampled k-space, or recover a sparse vector.
%   IMAGE = MRIRECON(KSPACE, 'axes', 'y,x,coil') reconstructs an image. KSPACE is a complex
%   array with DC at its centre and zeros where nothing was measured, or the name of any file
%   that mrirecon reads. A real array is an image of which to simulate a scan.
%
%   IMAGE = MRIRECON(KSPACE, NAME, VALUE, ...) passes on any flag of the command: 'max_iter',
%   'maxIter' and 'max-iter' all mean --max-iter. Where a flag takes a file, the value is a
%   file's name or an array. Give [] as KSPACE with 'phantom'.
%
%   [IMAGE, REPORT, SAVED] = MRIRECON(..., 'save_maps', true, 'save_coil_images', true) also
%   returns the command's report, and the arrays SAVED.maps and SAVED.coil_images. Likewise,
%   'save_noise' and 'save_detail' give the maps SAVED.noise and SAVED.detail, of IMAGE's size.
%
%   [X, REPORT] = MRIRECON('cs', A, B, NAME, VALUE, ...) finds a sparse X with A*X = B.
%
%   MRIRECON(..., 'progress', true) prints progress, except on Windows.
%
%   It runs the command that the environment variable MRIRECON names, or else one beside this
%   file or its folder, in ~/go/bin, or on the path. Failures have the identifiers
%   mrirecon:usage and mrirecon:failed, and warnings mrirecon:result.

folder = tempname();
mkdir(folder);
tidy = onCleanup(@() removeFolder(folder)); %#ok<NASGU>

[words, options] = inputWords(folder, cellfun(@plainText, varargin, 'UniformOutput', false));
[flags, wanted, progress] = optionWords(folder, options);
resultFile = fullfile(folder, 'result.mat');
[printed, said] = runCommand(folder, [words, flags, {'--json', ['--output=' resultFile]}], progress);

report = jsondecode(printed);
if iscell(report.outputs)
    report.outputs(strncmp(report.outputs, folder, numel(folder))) = [];
end
for name = {'input', 'sampling', 'reference', 'notes', 'warnings'}
    if isfield(report, name{1}) && ~isempty(report.(name{1}))
        report.(name{1}) = nameArrays(folder, report.(name{1}));
    end
end
messages = regexp(said, '(?<=^warning: )[^\r\n]*', 'match', 'lineanchors');
if isfield(report, 'simulated') && report.simulated && strcmp(report.sampling, 'full mask') && ~isempty(words)
    messages{end + 1} = ['the input is real, so it was taken for an image, and no sample was left out; ' ...
        'if it is k-space, pass complex(KSPACE)'];
end
for message = messages
    warning('mrirecon:result', '%s', inMatlabTerms(folder, message{1}));
end

result = loadArray(resultFile);
saved = struct();
for name = wanted
    saved.(name{1}) = loadArray(fullfile(folder, ['save_' name{1} '.mat']));
end
end

function [words, options] = inputWords(folder, given)
% Returns the words that name the input, and the arguments that are left.
if isempty(given) || isequal(given{1}, 'cs') && numel(given) < 3
    error('mrirecon:usage', 'Give k-space, or ''cs'' with a matrix and a right-hand side. See help mrirecon.');
end
source = given{1};
options = given(2:end);
if ischar(source) && strcmp(source, 'cs')
    words = {'cs', ['--rhs=' fileOf(folder, 'rhs', given{3})]};
    options = [{'matrix'}, given(2), given(4:end)];
elseif isempty(source)
    words = {};
elseif ischar(source) && isempty(regexp(source, '^([/\\~]|[A-Za-z]:)', 'once'))
    words = {['.' filesep source]}; % so that it is neither a flag nor a subcommand
elseif ischar(source)
    words = {fileOf(folder, '', source)};
elseif isreal(source)
    words = {fileOf(folder, 'image', source)};
else
    words = {['--kspace=' fileOf(folder, 'kspace', source)]};
end
end

function [words, wanted, progress] = optionWords(folder, options)
% Returns a flag for each pair of a name and a value, and the names of the arrays to return.
if mod(numel(options), 2) || ~iscellstr(options(1:2:end))
    error('mrirecon:usage', 'Options come in pairs of a name and a value, as in ''axes'', ''y,x,coil''.');
end
separators = struct('axes', ',', 'size', 'x', 'shape', 'x', 'delays', ',', 'constraint', ':');
words = {};
wanted = {};
progress = false;
for i = 1:2:numel(options)
    name = lower(regexprep(options{i}, {'^-+', '([a-z])([A-Z])', '-', '^lam$'}, {'', '$1_$2', '_', 'lambda'}));
    value = options{i + 1};
    isSwitch = islogical(value) && isscalar(value);
    if ~isvarname(name) || any(strcmp(name, {'json', 'help', 'help_all', 'list_models'}))
        error('mrirecon:usage', '''%s'' is not an option. See help mrirecon.', options{i});
    elseif isempty(value) || isSwitch && ~value
        continue
    elseif strcmp(name, 'progress')
        progress = ~isequal(value, 0);
        continue
    elseif strncmp(name, 'save_', 5) && (isSwitch || isequal(value, 1))
        wanted{end + 1} = name(6:end); %#ok<AGROW>
        values = {fullfile(folder, [name '.mat'])};
    elseif isfield(separators, name) && ~ischar(value)
        values = {strjoin(asWords(value), separators.(name))};
    elseif iscellstr(value) || (isnumeric(value) || isSwitch) && isscalar(value)
        values = asWords(value);
    else
        values = {fileOf(folder, name, value)};
    end
    words = [words, cellfun(@(text) ['--' strrep(name, '_', '-') '=' text], values, 'UniformOutput', false)]; %#ok<AGROW>
end
end

function words = asWords(values)
if iscell(values)
    words = reshape(values, 1, []);
elseif islogical(values)
    words = {'true'};
else
    words = arrayfun(@(x) sprintf('%.17g', x), full(reshape(values, 1, [])), 'UniformOutput', false);
end
end

function value = plainText(value)
% Turns MATLAB's strings into character arrays.
if isa(value, 'string') && isscalar(value)
    value = char(value);
elseif isa(value, 'string')
    value = cellstr(value);
end
end

function file = fileOf(folder, name, value)
% Returns text as it is, but for a leading ~, and writes an array for the command to read.
if ischar(value)
    file = value;
    if strncmp(value, '~/', 2)
        file = [getenv('HOME') value(2:end)];
    end
    return
elseif ~isnumeric(value) && ~islogical(value)
    error('mrirecon:usage', '%s must be the name of a file or an array of numbers, not a %s.', name, class(value));
end
file = fullfile(folder, [name '.mat']);
about = whos('value');
if about.bytes < 2^31
    save('-v6', file, 'value');
else
    save('-v7.3', file, 'value');
end
end

function value = loadArray(file)
variables = struct2cell(load(file));
value = variables{1};
end

function [printed, said] = runCommand(folder, words, progress)
% Returns the command's standard output and standard error, or raises its failure.
files = fullfile(folder, {'printed', 'said'});
command = strjoin(cellfun(@quote, [{findCommand()}, words], 'UniformOutput', false), ' ');
[out, err] = deal(quote(files{1}), quote(files{2}));
if ispc()
    status = system(['call ' command ' >' out ' 2>' err]);
else
    if progress
        follow = ['while IFS= read -r line; do case $line in progress:*) echo "$line";; ' ...
            '*) printf ''%s\n'' "$line" >&2;; esac; done'];
        command = ['{ MRIRECON_PROGRESS=lines ' command ' 2>&1 >' out '; echo "status $?"; } | ' follow ' 2>' err];
    else
        command = [command ' >' out ' 2>' err];
    end
    status = system(['/bin/sh -c ' quote(command)]); % MATLAB's own shell may be csh
end
[printed, said] = deal(readText(files{1}), readText(files{2}));
piped = regexp(said, 'status (\d+)\n$', 'tokens', 'once');
if ~isempty(piped)
    [status, said] = deal(str2double(piped{1}), regexprep(said, 'status \d+\n$', ''));
end
if status == 0
    return
elseif any(status == [127, 9009])
    error('mrirecon:failed', 'The mrirecon command was not found. Name it with setenv(''MRIRECON'', PATH).');
elseif isempty(said)
    error('mrirecon:failed', 'mrirecon was interrupted or killed, with status %d.', status);
end
identifiers = {'mrirecon:failed', 'mrirecon:usage'};
complaint = regexprep(said, '^(.*\n)?mrirecon( cs)?: ', '', 'once');
error(identifiers{1 + (status == 2)}, '%s', inMatlabTerms(folder, strtrim(complaint)));
end

function text = readText(file)
handle = fopen(file, 'r');
text = '';
if handle >= 0
    bytes = fread(handle, [1, Inf], '*uint8');
    fclose(handle);
    if ~isempty(bytes)
        text = native2unicode(bytes, 'UTF-8');
    end
end
end

function command = findCommand()
command = getenv('MRIRECON');
if ~isempty(command)
    return
end
command = ['mrirecon' repmat('.exe', 1, ispc())];
here = fileparts(mfilename('fullpath'));
for place = {here, fileparts(here), fullfile(getenv('HOME'), 'go', 'bin')}
    if isfile(fullfile(place{1}, command))
        command = fullfile(place{1}, command);
        return
    end
end
end

function word = quote(text)
if ~ispc()
    word = ['''' strrep(text, '''', '''\''''') ''''];
elseif any(ismember(text, ['"%^' char([10, 13])]))
    error('mrirecon:usage', 'Windows cannot pass on %s, because of a ", %%, ^ or line break in it.', text);
else
    word = ['"' regexprep(text, '(\\+)$', '$1$1') '"'];
end
end

function text = nameArrays(folder, text)
% Calls each temporary file by the option that it stands for.
text = regexprep(text, [regexptranslate('escape', [folder filesep]) '(\w+)\.mat'], '$1');
end

function message = inMatlabTerms(folder, message)
message = regexprep(nameArrays(folder, message), '(?<!\S)--([a-z][a-z-]*)', '''$1''');
end

function removeFolder(folder)
if exist('OCTAVE_VERSION', 'builtin')
    confirm_recursive_rmdir(false, 'local');
end
rmdir(folder, 's');
end
