function [problem, start, options, finish, task] = rdrsom_task(folder)
% A task of rdrsom's as a Manopt problem, whose costs, derivatives and geometry the suite computes.
%
% START and OPTIONS are the next two arguments of a Manopt solver. FINISH(X, ITERATIONS) hands in the answer, and
% FINISH([], REASON) skips the task. TASK is the content of task.json.
    work = struct('language', 'MATLAB', 'opening_at', now_in_seconds());
    task = jsondecode(fileread(fullfile(folder, 'task.json')));
    shape = task.shape(:)';
    pipes = [fopen(task.channel{1}, 'w', 'ieee-le'), fopen(task.channel{2}, 'r', 'ieee-le')];
    start = reshape(load(fullfile(folder, 'start.txt')), shape);
    ask = @(code, varargin) request(pipes, shape, code, varargin{:});

    M.name = @() sprintf('The manifold of a %s task', task.problem);
    M.dim = @() task.dimension;
    M.typicaldist = @() task.typical_distance;
    M.inner = @(x, u, v) u(:)' * v(:);
    M.norm = @(x, v) norm(v, 'fro');
    M.proj = @(x, v) ask(4, x, v);
    M.tangent = M.proj;
    % Manopt's retraction on the Stiefel manifold is by QR. Elsewhere the suite has only one.
    M.retr = @(x, v, varargin) ask(8, x, prod([varargin{:}]) * v);
    M.transp = @(x, y, v) ask(4, y, v);
    M.retr2 = @(x, v, varargin) ask(13, x, prod([varargin{:}]) * v);
    M.invretr = @(x, y) ask(12, x, y);
    if task.has_exp
        M.exp = @(x, v, varargin) ask(9, x, prod([varargin{:}]) * v);
    end
    if task.has_log
        M.log = @(x, y) ask(10, x, y);
        M.dist = @(x, y) norm(ask(10, x, y), 'fro');
    end
    M.lincomb = @combination;
    M.zerovec = @(x) zeros(shape);
    M.rand = @() start;
    M.randvec = @(x) normalized(M.proj(x, randn(shape)));

    problem.M = M;
    problem.cost = @(x) ask(1, x);
    problem.grad = @(x) ask(2, x);
    problem.hess = @(x, v) ask(3, x, v);
    if task.has_preconditioner
        problem.precon = @(x, v) ask(7, x, v);
    end
    options = struct('tolgradnorm', task.tolerance, 'maxiter', task.max_iterations, 'verbosity', 0);
    if ~isempty(task.max_time_s)
        options.maxtime = task.max_time_s;
    end
    work.opened_at = now_in_seconds();
    finish = @(x, iterations) hand_in(folder, work, x, iterations);
end

function seconds = now_in_seconds()
    if exist('OCTAVE_VERSION', 'builtin')
        seconds = time();
    else
        seconds = posixtime(datetime('now', 'TimeZone', 'UTC'));
    end
end

function reply = request(pipes, shape, code, varargin)
% Matrices pass row by row. The replies to codes 1 and 2 begin with the cost.
    operands = vertcat(varargin{:})';
    fwrite(pipes(1), [code; numel(operands); operands(:)], 'double');
    % MATLAB writes through, and has no such function.
    if exist('OCTAVE_VERSION', 'builtin')
        fflush(pipes(1));
    end
    if code <= 2
        reply = fread(pipes(2), 1, 'double');
    end
    if code >= 2
        reply = fread(pipes(2), shape([2 1]), 'double')';
    end
end

function total = combination(~, a, u, b, v)
    total = a * u;
    if nargin > 3
        total = total + b * v;
    end
end

function v = normalized(v)
    v = v / norm(v, 'fro');
end

function hand_in(folder, work, x, iterations)
    work.finished_at = now_in_seconds();
    if ischar(iterations)
        work.skipped = iterations;
    else
        work.iterations = iterations;
        write(fullfile(folder, 'point.txt'), sprintf([repmat('%.17g ', 1, size(x, 2)) '\n'], x'));
    end
    write(fullfile(folder, 'work.json'), jsonencode(work));
end

function write(path, text)
    file = fopen(path, 'w');
    fwrite(file, text);
    fclose(file);
end
