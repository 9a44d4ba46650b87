// The three-equation New Keynesian model: small enough to estimate in a moment.
var y (long_name = 'Output gap') pi (long_name = 'Inflation') r (long_name = 'Interest rate') g u;
varexo e_g (long_name = 'Demand shock') e_u e_r;
parameters beta kappa psi rho_r rho_g rho_u;
beta = 0.99; kappa = 0.2; psi = 1.5; rho_r = 0.6; rho_g = 0.7; rho_u = 0.4;

model(linear);
[name = 'demand'] y = y(+1) - (r - pi(+1)) + g;
[name = 'prices'] pi = beta*pi(+1) + kappa*y + u;
[name = 'policy'] r = rho_r*r(-1) + (1 - rho_r)*psi*pi + e_r;
g = rho_g*g(-1) + e_g;
u = rho_u*u(-1) + e_u;
end;

shocks;
var e_g; stderr 0.5;
var e_u; stderr 0.3;
var e_r; stderr 0.2;
end;

varobs y pi r;

estimated_params;
kappa, gamma_pdf, 0.2, 0.1;
psi, normal_pdf, 1.5, 0.25;
rho_g, beta_pdf, 0.7, 0.1;
stderr e_g, inv_gamma_pdf, 0.5, 0.5;
stderr e_r, inv_gamma_pdf, 0.2, 0.5;
end;
