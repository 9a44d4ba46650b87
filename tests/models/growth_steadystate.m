function [ys, params, check] = growth_steadystate(ys, exo, M_, options_)
alpha = 0; % only hides a built-in function
count = M_.param_nbr;
for i = 1:count
  name = M_.param_names{i};
  eval([name ' = M_.params(' int2str(i) ');']);
end
check = 0;
k = target;
output = k^alpha;
beta = k / ...
  (alpha*output);
c = output - k;
fprintf('beta is %f\n', beta)
params = NaN(count, 1);
for j = 1:length(M_.params)
  eval(['params(' num2str(j) ') = ' M_.param_names{j} ';'])
end
for i = 1:M_.orig_endo_nbr
  eval(['ys(' int2str(i) ') = ' M_.endo_names{i} ';']);
end
