% Enters the solver of the given name from Octave, with Manopt on the path if MANOPT names its folder:
%
%     rdrsom bench --external 'manopt-tr=octave --no-history -qf matlab/enter.m trustregions'
addpath(fileparts(mfilename('fullpath')));
if ~isempty(getenv('MANOPT'))
    addpath(genpath(getenv('MANOPT')));
end
words = argv();
rdrsom_solve(str2func(words{end - 1}), words{end});
