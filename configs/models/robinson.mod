// Justiniano-Preston model as in Robinson (2013), Appendix B, with its misprints mended (docs/papers.md).
// Values: Table 1 posterior means. Priors: Table 1. Units: percent, rates per quarter, demeaned.
var y_w pi_w i_w w_w n_w piw_w z_g_w z_a_w z_n_w
    c y s q psi_f nfa pi pi_h pi_f piw w n i z_g z_a z_n z_rp z_cf
    drer dtot;
varexo e_a_w e_g_w e_cp_w e_n_w e_i_w e_a e_g e_ch e_cf e_rp e_n e_i;
parameters beta chi tau theta phi omega
    h sigma lambda_w eta rho_a rho_g rho_cf rho_rp rho_n theta_i alpha_h alpha_f alpha_n
    theta_pi theta_dy theta_y gamma_h gamma_f gamma_n
    h_w sigma_w rho_a_w rho_g_w rho_n_w theta_i_w alpha_h_w alpha_n_w
    theta_pi_w theta_dy_w theta_y_w gamma_h_w gamma_n_w;

beta = 0.99; chi = 0.01; tau = 0.185; theta = 8; phi = 1; omega = 0.33;
h = 0.18; sigma = 1.40; lambda_w = 0.38; eta = 0.34;
rho_a = 0.91; rho_g = 0.81; rho_cf = 0.60; rho_rp = 0.95; rho_n = 0.52;
theta_i = 0.80; alpha_h = 0.55; alpha_f = 0.56; alpha_n = 0.29;
theta_pi = 2.17; theta_dy = 0.53; theta_y = 0.10; gamma_h = 0.63; gamma_f = 0.44; gamma_n = 0.57;
h_w = 0.63; sigma_w = 0.92; rho_a_w = 0.89; rho_g_w = 0.89; rho_n_w = 0.65;
theta_i_w = 0.88; alpha_h_w = 0.90; alpha_n_w = 0.39;
theta_pi_w = 1.90; theta_dy_w = 0.80; theta_y_w = 0.06; gamma_h_w = 0.42; gamma_n_w = 0.56;

model(linear);
# xi_h_w = (1-alpha_h_w)*(1-alpha_h_w*beta)/(alpha_h_w*(1+omega*theta));
# xi_n_w = (1-alpha_n_w)*(1-alpha_n_w*beta)/(alpha_n_w*(1+phi*theta));
# xi_h = (1-alpha_h)*(1-alpha_h*beta)/(alpha_h*(1+omega*theta));
# xi_f = (1-alpha_f)*(1-alpha_f*beta)/alpha_f;
# xi_n = (1-alpha_n)*(1-alpha_n*beta)/(alpha_n*(1+phi*theta));
# p_f = theta/(theta-1);
# p_h = ((1-tau*p_f^(1-eta))/(1-tau))^(1/(1-eta));
# home = (1-tau)*p_h^(-eta)/((1-tau)*p_h^(-eta) + tau/p_h*p_f^(-eta));
# G = (1-tau)*(p_f/p_h)^(eta-1)/(tau + (1-tau)*(p_f/p_h)^(eta-1));

(1+h_w)*y_w = h_w*y_w(-1) + y_w(+1) - sigma_w*(1-h_w)*(i_w - pi_w(+1)) + (1-h_w)*(1-rho_g_w)*z_g_w;
(1+beta*gamma_h_w)*pi_w = gamma_h_w*pi_w(-1) + beta*pi_w(+1) + xi_h_w*(omega*y_w + w_w - (1+omega)*z_a_w) + e_cp_w;
piw_w = beta*(piw_w(+1) - gamma_n_w*pi_w) + gamma_n_w*pi_w(-1)
    + xi_n_w*(phi*(y_w - z_a_w) + (y_w - h_w*y_w(-1))/(sigma_w*(1-h_w)) - z_g_w/sigma_w + z_n_w - w_w);
w_w = w_w(-1) + piw_w - pi_w;
n_w = y_w - z_a_w;
i_w = theta_i_w*i_w(-1) + (1-theta_i_w)*(theta_pi_w*pi_w + theta_y_w*y_w + theta_dy_w*(y_w - y_w(-1))) + e_i_w;
z_g_w = rho_g_w*z_g_w(-1) + e_g_w;
z_a_w = rho_a_w*z_a_w(-1) + e_a_w;
z_n_w = rho_n_w*z_n_w(-1) + e_n_w;

(1+h)*c = h*c(-1) + c(+1) - sigma*(1-h)*(i - pi(+1)) + (1-h)*(1-rho_g)*z_g;
y = home*c + ((1-home)*lambda_w - home*eta*(G-1))*s + (1-home)*lambda_w*psi_f + (1-home)*y_w;
s - s(-1) = pi_f - pi_h;
q = psi_f + G*s;
nfa = (nfa(-1) + q(-1))/beta - q - c - (1-lambda_w)*psi_f - (1 - lambda_w - (1+eta)*G)*s + y_w;
(1+chi)*q = q(+1) - (i - pi(+1)) + (i_w - pi_w(+1)) - chi*nfa + z_rp;
piw = beta*(piw(+1) - gamma_n*pi) + gamma_n*pi(-1)
    + xi_n*(phi*(y - z_a) + (c - h*c(-1))/(sigma*(1-h)) - z_g/sigma + z_n - w);
w = w(-1) + piw - pi;
n = y - z_a;
i = theta_i*i(-1) + (1-theta_i)*(theta_pi*pi + theta_y*y + theta_dy*(y - y(-1))) + e_i;
(1+beta*gamma_h)*pi_h = gamma_h*pi_h(-1) + beta*pi_h(+1) + xi_h*(w + (1-G)*s + omega*y - (1+omega)*z_a) + e_ch;
pi_f - gamma_f*pi_f(-1) = xi_f*psi_f + beta*(pi_f(+1) - gamma_f*pi_f) + z_cf;
pi = pi_h + tau*(s - s(-1));
z_g = rho_g*z_g(-1) + e_g;
z_a = rho_a*z_a(-1) + e_a;
z_n = rho_n*z_n(-1) + e_n;
z_rp = rho_rp*z_rp(-1) + e_rp;
z_cf = rho_cf*z_cf(-1) + e_cf;

drer = q(-1) - q;
dtot = s(-1) - s;
end;

shocks;
var e_a_w; stderr 0.63;
var e_g_w; stderr 2.79;
var e_cp_w; stderr 0.24;
var e_n_w; stderr 6.22;
var e_i_w; stderr 0.12;
var e_a; stderr 0.79;
var e_g; stderr 1.18;
var e_ch; stderr 0.70;
var e_cf; stderr 2.69;
var e_rp; stderr 0.47;
var e_n; stderr 5.96;
var e_i; stderr 0.15;
end;

varobs y_w pi_w i_w w_w n_w y pi i w n drer dtot;

estimated_params;
stderr e_a_w, inv_gamma_pdf, 1, 1;
stderr e_g_w, inv_gamma_pdf, 1, 1;
stderr e_cp_w, inv_gamma_pdf, 0.25, 1;
stderr e_n_w, inv_gamma_pdf, 5, 1;
stderr e_i_w, inv_gamma_pdf, 0.25, 0.25;
stderr e_a, inv_gamma_pdf, 1, 1;
stderr e_g, inv_gamma_pdf, 1, 1;
stderr e_ch, inv_gamma_pdf, 0.25, 1;
stderr e_cf, inv_gamma_pdf, 1, 1;
stderr e_rp, inv_gamma_pdf, 1, 1;
stderr e_n, inv_gamma_pdf, 5, 1;
stderr e_i, inv_gamma_pdf, 0.25, 0.25;
h, beta_pdf, 0.5, 0.25;
sigma, normal_pdf, 1.0, 0.4;
lambda_w, gamma_pdf, 1.5, 0.5;
eta, gamma_pdf, 1.5, 0.75;
rho_a, beta_pdf, 0.8, 0.1;
rho_g, beta_pdf, 0.8, 0.1;
rho_cf, beta_pdf, 0.5, 0.25;
rho_rp, beta_pdf, 0.8, 0.1;
rho_n, beta_pdf, 0.8, 0.1;
theta_i, beta_pdf, 0.5, 0.25;
alpha_h, beta_pdf, 0.5, 0.1;
alpha_f, beta_pdf, 0.5, 0.1;
alpha_n, beta_pdf, 0.6, 0.1;
theta_pi, gamma_pdf, 1.5, 0.3;
theta_dy, gamma_pdf, 0.25, 0.13;
theta_y, gamma_pdf, 0.25, 0.13;
gamma_h, beta_pdf, 0.5, 0.2;
gamma_f, beta_pdf, 0.5, 0.2;
gamma_n, beta_pdf, 0.5, 0.2;
h_w, beta_pdf, 0.5, 0.1;
sigma_w, normal_pdf, 1.0, 0.4;
rho_a_w, beta_pdf, 0.8, 0.1;
rho_g_w, beta_pdf, 0.8, 0.1;
rho_n_w, beta_pdf, 0.8, 0.1;
theta_i_w, beta_pdf, 0.8, 0.1;
alpha_h_w, beta_pdf, 0.6, 0.1;
alpha_n_w, beta_pdf, 0.6, 0.1;
theta_pi_w, normal_pdf, 1.8, 0.3;
theta_dy_w, normal_pdf, 0.3, 0.2;
theta_y_w, gamma_pdf, 0.25, 0.13;
gamma_h_w, beta_pdf, 0.5, 0.2;
gamma_n_w, beta_pdf, 0.5, 0.2;
end;

estimated_params_init(use_calibration);
end;
