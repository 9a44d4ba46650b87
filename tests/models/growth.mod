// Growth with full depreciation. Its steady-state file sets the discount factor, for a given stock of capital.
var k c; varexo e; parameters alpha beta target;
alpha = 0.3; beta = 0.5; target = 0.15;
model;
1/c = beta*alpha*k^(alpha - 1)/c(+1);
c + k = exp(e)*k(-1)^alpha;
end;
shocks; var e = 1; end;
