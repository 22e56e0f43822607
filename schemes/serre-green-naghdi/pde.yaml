name: serre-green-naghdi
description: >-
  The Serre-Green-Naghdi equations for water of depth h and mean velocity v over a flat bottom.
fields: [h, v]
constants: {g: 9.81}
equations:
  - h_t + (h*v)_x
  - h*(v_t + v*v_x + g*h_x) = (h^3*(v_xt + v*v_xx - v_x^2))_x/3
claws:
  mass: [1, 0]
  momentum: [v, 1]
  energy: [g*h + v^2/2 + h^2*v_x^2/2, v]
waves:
  solitary_wave:
    description: >-
      A wave of this height on still water of this depth, which starts at x = d and travels at the
      speed sqrt(g*(depth + height)).
    parameters: {depth: 1, height: 1/5, d: 0}
    exact:
      h: >-
        depth + height
        * sech(sqrt(3*height/(depth + height))/(2*depth)*(x - d - sqrt(g*(depth + height))*t))^2
      v: >-
        sqrt(g*(depth + height))*(1 - depth/(depth + height
        * sech(sqrt(3*height/(depth + height))/(2*depth)*(x - d - sqrt(g*(depth + height))*t))^2))
  dam_break:
    description: >-
      Still water, raised by this height within a distance of length of x = d. Each smoothed edge
      becomes a rarefaction wave and an undular bore.
    parameters: {depth: 1, height: 4/5, length: 50, width: 2, d: 0}
    initial:
      h: depth + height/2*(tanh((x - d + length)/width) - tanh((x - d - length)/width))
      v: 0
