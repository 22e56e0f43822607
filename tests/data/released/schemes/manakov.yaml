format_version: 1
name: CC6
description: Keeps charge_3 on 6 points; derived by conslaw.
pde:
  name: manakov
  fields:
  - a
  - b
  - c
  - d
  equations:
  - a_t + b_xx + (a^2 + b^2 + c^2 + d^2)*b
  - b_t - a_xx - (a^2 + b^2 + c^2 + d^2)*a
  - c_t + d_xx + (a^2 + b^2 + c^2 + d^2)*d
  - d_t - c_xx - (a^2 + b^2 + c^2 + d^2)*c
  claws:
    charge_1:
    - 2*a
    - 2*b
    - '0'
    - '0'
    charge_2:
    - 2*d
    - -2*c
    - -2*b
    - 2*a
    charge_3:
    - 2*c
    - 2*d
    - 2*a
    - 2*b
    charge_4:
    - '0'
    - '0'
    - 2*c
    - 2*d
    momentum:
    - 2*b_x
    - -2*a_x
    - 2*d_x
    - -2*c_x
    energy:
    - -2*b_t
    - 2*a_t
    - -2*d_t
    - 2*c_t
order: 2
parameters:
- alpha
equations:
- (mu_n b)*(mu_n(a^2) + mu_n(b^2) - c*c[0,1] + 2*mu_n(c^2) + d*d[0,1]) + Dn a + Dm^2 mu_n b[-1,0]
- -(mu_n a)*(mu_n(a^2) + mu_n(b^2) + mu_n(c^2) - d*d[0,1] + 2*mu_n(d^2)) + Dn b - Dm^2 mu_n a[-1,0]
  + alpha*dmax^2*Dm^2 Dn b[-1,0]
- (mu_n d)*(mu_n(a^2) + mu_n(b^2) + mu_n(c^2) - d*d[0,1] + 2*mu_n(d^2)) + Dn c + Dm^2 mu_n d[-1,0]
- -(mu_n c)*(mu_n(a^2) + mu_n(b^2) - c*c[0,1] + 2*mu_n(c^2) + d*d[0,1]) + Dn d - Dm^2 mu_n c[-1,0]
  + alpha*dmax^2*Dm^2 Dn d[-1,0]
laws:
  charge_3:
    characteristic:
    - 2*mu_n c
    - 2*mu_n d
    - 2*mu_n a
    - 2*mu_n b
    density: 2*a*c + 2*b*d - 2*alpha*dmax^2*mu_m((Dm b[-1,0])*(Dm d[-1,0]))
