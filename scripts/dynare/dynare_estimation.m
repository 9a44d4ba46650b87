function unused = dynare_estimation(var_list, ~)
% Stands in for Dynare's command: saves the prior and the likelihood at the starting values, and ends Octave.
global M_ options_ oo_ estim_params_ bayestopt_
if options_.order > 1 || options_.particle.status, exit, end
options_.riccati_tol = 0; options_.plot_priors = 0; options_.prior_trunc = 0; options_.analytic_derivation = 0;
options_.load_mh_file = 0; options_.nobs = max(options_.nobs); options_.first_obs = options_.first_obs(1);
[data, about, x, ~, M_, options_, oo_, estim_params_, bayestopt_, bounds] = ...
    dynare_estimation_init(var_list, M_.fname, [], M_, options_, oo_, estim_params_, bayestopt_);
if isempty(x), exit, end
log_prior = priordens(x, bayestopt_.pshape, bayestopt_.p6, bayestopt_.p7, bayestopt_.p3, bayestopt_.p4);
if options_.dsge_var
    about = var_sample_moments(options_.dsge_varlag, -options_.noconstant, data, about);
    % Dynare counts the initial lags among the rows.
    rows = struct('vobs', data.vobs, 'nobs', data.nobs - options_.dsge_varlag);
    [value, info] = dsge_var_likelihood(x, rows, about, options_, M_, estim_params_, bayestopt_, bounds, oo_);
else
    [value, info] = dsge_likelihood(x, data, about, options_, M_, estim_params_, bayestopt_, bounds, oo_);
end
if info(1), error('no likelihood: %d', info(1)), end
log_likelihood = -value - log_prior; has_priors = all(bayestopt_.pshape > 0);
save('-v7', [getenv('COMPARE_OUT') '.likelihood.mat'], 'log_prior', 'log_likelihood', 'has_priors');
exit
end
