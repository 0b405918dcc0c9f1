function rdrsom_solve(solver, folder)
% Runs a solver with Manopt's signature, [x, cost, info] = solver(problem, start, options), on a task of rdrsom's.
% Without a FOLDER, the task is the one that the variable RDRSOM_TASK names.
    if nargin < 2
        folder = getenv('RDRSOM_TASK');
    end
    [problem, start, options, finish, task] = rdrsom_task(folder);
    if task.constraints > 0
        finish([], 'it takes no constraints and no l1 terms');
        return;
    end
    if any(strcmp(func2str(solver), {'neldermead', 'pso'}))
        finish([], 'it begins with a population of its own, and every solver here begins at the task''s start');
        return;
    end
    [x, ~, info] = solver(problem, start, options);
    finish(x, info(end).iter);
end
