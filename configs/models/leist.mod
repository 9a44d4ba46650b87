// Leist (2011), equations 2.1-2.16. Values: Table 2, model IND. Priors: Table 2.
// Variants of Table 1: -Dvariant="BASE", "GROW", "DETR", "EXCH" or "IND".
// Units: percent, inflation and interest rates annualised, demeaned.
@#ifndef variant
@#define variant = "IND"
@#endif

var
  mc pi_h pi_f
  pi        (long_name = 'Inflation')
  q         (long_name = 'Real exchange rate')
  psi_f     (long_name = 'Law-of-one-price gap')
  x         (long_name = 'Terms of trade')
  c         (long_name = 'Consumption')
  y         (long_name = 'Output')
  i         (long_name = 'Interest rate')
  ds        (long_name = 'Nominal depreciation')
  gap       (long_name = 'Output gap')
  y_flex    (long_name = 'Natural output')
  x_flex z
  y_w       (long_name = 'Foreign output')
  pi_w i_w
  dy_obs    (long_name = 'Output growth')
  pi_f_obs  (long_name = 'Import inflation')
  pi_obs    (long_name = 'Inflation')
  i_obs     (long_name = 'Interest rate')
  rer_obs   (long_name = 'Real exchange rate')
  pi_w_obs  (long_name = 'Foreign inflation')
  i_w_obs   (long_name = 'Foreign interest rate');
varexo
  e_pi_h    (long_name = 'Domestic prices')
  e_pi_f    (long_name = 'Import prices')
  e_q       (long_name = 'Interest parity')
  e_i       (long_name = 'Monetary policy')
  e_z       (long_name = 'Productivity')
  e_y_w     (long_name = 'Foreign output')
  e_pi_w    (long_name = 'Foreign inflation')
  e_i_w     (long_name = 'Foreign interest rate');
parameters
  beta gamma sigma
  h         (long_name = 'Habit')
  phi       (long_name = 'Inverse elasticity of labour')
  eta       (long_name = 'Trade elasticity')
  theta_h   (long_name = 'Calvo, domestic prices')
  theta_f   (long_name = 'Calvo, import prices')
  rho_z     (long_name = 'Persistence of productivity')
  rho_i     (long_name = 'Interest smoothing')
  psi_pi    (long_name = 'Response to inflation')
  psi_a     (long_name = 'Response to activity')
  psi_s     (long_name = 'Response to depreciation')
  delta_h   (long_name = 'Indexation, domestic prices')
  delta_f   (long_name = 'Indexation, import prices')
  phi_yy phi_xz
  a11 a12 a13 a14 a15 a16 a21 a22 a23 a24 a25 a26 a31 a32 a33 a34 a35 a36
  b11 b21 b22 b31 b32 b33;

beta = 0.9961; gamma = 0.25; sigma = 1;
h = 0.85; phi = 0.75; eta = 0.06; theta_h = 0.97; theta_f = 0.96; rho_z = 0.73;
rho_i = 0.90; psi_pi = 1.26; psi_a = 0.38; phi_yy = -0.82; phi_xz = 0.35;
psi_s = 0; delta_h = 0; delta_f = 0;
@#if variant == "EXCH" || variant == "IND"
psi_s = 0.30;
@#endif
@#if variant == "IND"
delta_h = 0.78; delta_f = 0.50;
@#endif

// Foreign VAR(2) in (y_w, pi_w, i_w): least squares on Swiss data, B the Cholesky factor.
// jobs/leist.toml fits it again to the data in use.
a11 = 1.694397; a12 = -0.471613; a13 = -0.553515; a14 = -0.717796; a15 = -0.233978; a16 = 0.686483;
a21 = 0.066046; a22 = 0.975160; a23 = 0.009974; a24 = -0.060864; a25 = -0.203459; a26 = 0.041600;
a31 = 0.074793; a32 = 0.209016; a33 = 1.311339; a34 = -0.074083; a35 = -0.125382; a36 = -0.349583;
b11 = 0.382961; b21 = 0.012256; b22 = 0.081126; b31 = 0.038148; b32 = 0.014674; b33 = 0.084681;

model(linear);
# kappa_h = (1-theta_h)*(1-beta*theta_h)/theta_h;
# kappa_f = (1-theta_f)*(1-beta*theta_f)/theta_f;
# trade = sigma*(phi*gamma*eta*(2-gamma) + 1);
# scale = trade + (1-h)*(1-gamma)^2*phi;
mc - gamma*x = phi*y - (1+phi)*z + sigma/(1-h)*(c - h*c(-1));
pi_h = delta_h*pi_h(-1) + beta*(pi_h(+1) - delta_h*pi_h) + kappa_h*mc + e_pi_h;
pi_f = delta_f*pi_f(-1) + beta*(pi_f(+1) - delta_f*pi_f) + kappa_f*psi_f + e_pi_f;
pi = pi_h + gamma*(x - x(-1));
q = (1-gamma)*x + psi_f;
psi_f - psi_f(-1) = ds + pi_w - pi_f;
x - x(-1) = pi_f - pi_h;
c - h*c(-1) = y_w - h*y_w(-1) + (1-h)/sigma*((1-gamma)*x + psi_f);
i - pi(+1) = i_w - pi_w(+1) + q(+1) - q + e_q;
(1-gamma)*c = y - gamma*eta*(2-gamma)*x - gamma*eta*psi_f - gamma*y_w;
i = rho_i*i(-1) + (1-rho_i)*(psi_pi*pi + psi_s*ds
@#if variant == "GROW"
    + psi_a*(y - y(-1) + z)
@#elseif variant == "DETR"
    + psi_a*y
@#else
    + psi_a*gap
@#endif
    ) + e_i;
gap = y - y_flex;
y_flex = (1+phi)/phi*z - x_flex/phi + phi_yy*y_w;
x_flex = h*trade/scale*x_flex(-1) + sigma*(1+phi)/scale*(z - h*z(-1)) - phi_xz*y_w;
z = rho_z*z(-1) + e_z;
y_w = a11*y_w(-1) + a12*pi_w(-1) + a13*i_w(-1) + a14*y_w(-2) + a15*pi_w(-2) + a16*i_w(-2)
    + b11*e_y_w;
pi_w = a21*y_w(-1) + a22*pi_w(-1) + a23*i_w(-1) + a24*y_w(-2) + a25*pi_w(-2) + a26*i_w(-2)
    + b21*e_y_w + b22*e_pi_w;
i_w = a31*y_w(-1) + a32*pi_w(-1) + a33*i_w(-1) + a34*y_w(-2) + a35*pi_w(-2) + a36*i_w(-2)
    + b31*e_y_w + b32*e_pi_w + b33*e_i_w;
dy_obs = y - y(-1) + z;
pi_f_obs = 4*pi_f;
pi_obs = 4*pi;
i_obs = 4*i;
rer_obs = -q;
pi_w_obs = 4*pi_w;
i_w_obs = 4*i_w;
end;

shocks;
var e_pi_h; stderr 0.46;
var e_pi_f; stderr 1.32;
var e_q; stderr 4.66;
var e_i; stderr 0.10;
var e_z; stderr 0.60;
var e_y_w = 1;
var e_pi_w = 1;
var e_i_w = 1;
end;

varobs dy_obs pi_f_obs pi_obs i_obs rer_obs y_w pi_w_obs i_w_obs;

estimated_params;
stderr e_pi_h, inv_gamma_pdf, 0.1, 4;
stderr e_pi_f, inv_gamma_pdf, 0.1, 4;
stderr e_q, inv_gamma_pdf, 0.1, 4;
stderr e_i, inv_gamma_pdf, 0.1, 4;
stderr e_z, inv_gamma_pdf, 0.1, 4;
h, beta_pdf, 0.50, 0.10;
phi, gamma_pdf, 1.00, 0.50;
eta, gamma_pdf, 1.00, 0.50;
theta_h, beta_pdf, 0.75, 0.10;
theta_f, beta_pdf, 0.75, 0.10;
rho_z, beta_pdf, 0.90, 0.05;
rho_i, beta_pdf, 0.70, 0.12;
psi_pi, gamma_pdf, 1.50, 0.20;
psi_a, gamma_pdf, 0.50, 0.15;
phi_yy, normal_pdf, 1.00, 1.00;
phi_xz, normal_pdf, 0.00, 3.00;
@#if variant == "EXCH" || variant == "IND"
psi_s, normal_pdf, 0.25, 0.15;
@#endif
@#if variant == "IND"
delta_h, normal_pdf, 0.50, 0.20;
delta_f, normal_pdf, 0.50, 0.20;
@#endif
end;

estimated_params_init(use_calibration);
end;
