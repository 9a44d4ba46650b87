function [info, oo_, options_, M_] = stoch_simul(M_, options_, oo_, ~)
% Stands in for Dynare's command: saves the first-order solution at the first call, and does nothing else.
info = 0;
target = [getenv('COMPARE_OUT') '.solution.mat'];
if exist(target, 'file'), return, end
options = options_;
options.order = 1; options.k_order_solver = false; options.qz_criterium = 1 + 1e-6;
oo_.dr = set_state_space(oo_.dr, M_, options);
[dr, info, M] = resol(0, M_, options, oo_);
if info(1), error('no solution: %d', info(1)), end
on_states = dr.ghx(dr.inv_order_var, :); on_shocks = dr.ghu(dr.inv_order_var, :);
states = dr.order_var(M.nstatic + (1:M.nspred));
steady = dr.ys; covariance = M.Sigma_e;
variables = M.endo_names(1:M.orig_endo_nbr); shocks = M.exo_names;
save('-v7', target, 'on_states', 'on_shocks', 'states', 'steady', 'covariance', 'variables', 'shocks');
if isempty(regexp(fileread(['+' M_.fname '/driver.m']), '=dynare_estimation\(', 'once')), exit, end
end
