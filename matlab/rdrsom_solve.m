function rdrsom_solve(solver, folder)
% Runs a solver with Manopt's signature, [x, cost, info] = solver(problem, start, options), on a task of rdrsom's.
    [problem, start, options, finish] = rdrsom_task(folder);
    [x, ~, info] = solver(problem, start, options);
    finish(x, info(end).iter);
end
