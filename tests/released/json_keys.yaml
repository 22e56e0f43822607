# What commit 810e90b prints with --json, for command lines on the files of data/released.
# A list holds the form of each of its entries. Later releases may add keys.

run configs/named-exact.yaml:
  scheme: text
  points: integer
  steps: integer
  preserved: [text]
  invariant_errors: {mass: number, momentum: number, energy: number}
  solution_error: number
  phase_error: number
  solve_seconds: number
  output: text

schemes:
- {pde: text, name: text, parameters: list, laws: list, points: integer, order: integer, semidiscrete: boolean,
  description: text}

show EC --pde kdv:
  pde: text
  fields: [text]
  constants: {epsilon: text, mu: text}
  families:
  - name: text
    parameters: [text]
    equations: [text]
    laws:
      mass:
        characteristic: [text]
        density: text
        flux: text
      energy:
        characteristic: [text]
        density: text
        flux: text

show 'HBVM(4,2)' --pde nls:
  pde: text
  fields: [text]
  families:
  - name: text
    parameters: list
    semidiscrete: boolean
    equations: [text]
    laws:
      energy:
        characteristic: [text]
        density: text
        flux: text

check schemes/gardner.yaml:
  pde: text
  fields: [text]
  constants: {k: text}
  name: text
  holds: boolean
  consistency:
    holds: boolean
    reason: text
    limit: [text]
  order:
    holds: boolean
    reason: text
    claimed: integer
    excess: [text]
  laws:
    mass:
      holds: boolean
      reason: text
      characteristic: [text]
      density: text
      flux: text
      remainder: text
      limit: text
      only_as: 'null'
    energy:
      holds: boolean
      reason: text
      characteristic: [text]
      density: text
      flux: text
      remainder: text
      limit: text
      only_as: 'null'

check inputs/false-scheme.yaml:
  pde: text
  fields: [text]
  name: text
  holds: boolean
  consistency:
    holds: boolean
    reason: text
    limit: [text]
  order:
    holds: boolean
    reason: text
    claimed: integer
    excess: [text]
  laws:
    mass:
      holds: boolean
      reason: text
      characteristic: [text]
      density: text
      flux: text
      remainder: text
      limit: text
      only_as: 'null'
    momentum:
      holds: boolean
      reason: text
      characteristic: [text]
      density: text
      flux: text
      remainder: text
      limit: 'null'
      only_as: 'null'

laws --pde kdv:
  pde: text
  fields: [text]
  constants: {epsilon: text, mu: text}
  equations: [text]
  laws:
    mass:
      characteristic: [text]
      density: text
      flux: text
    momentum:
      characteristic: [text]
      density: text
      flux: text
    energy:
      characteristic: [text]
      density: text
      flux: text
  searched:
    order: integer
    degree: integer
    orders: [integer]

derive --pde kdv --claws mass,momentum --stencil 10 --search narrow --out derived:
  pde: text
  fields: [text]
  constants: {epsilon: text, mu: text}
  families:
  - name: text
    parameters: [text]
    equations: [text]
    laws:
      mass:
        characteristic: [text]
        density: text
        flux: text
      momentum:
        characteristic: [text]
        density: text
        flux: text
    file: text
  searches:
  - {points: integer, ansatz: text, description: text, unknowns: integer, families: integer,
    outcome: text}
  complete: boolean
  conclusion: text

derive --pde bbm --claws mass --claws momentum --stencil 6 --ansatz inputs/ansatz.yaml:
  pde: text
  fields: [text]
  families:
  - name: text
    parameters: [text]
    equations: [text]
    laws:
      mass:
        characteristic: [text]
        density: text
        flux: text
      momentum:
        characteristic: [text]
        density: text
        flux: text
  searches:
  - {points: integer, ansatz: text, description: text, unknowns: integer, families: integer,
    outcome: text}
  complete: boolean
  conclusion: text

sweep configs/sweep.yaml --out sweep --jobs 1:
- scheme: text
  points: integer
  steps: integer
  preserved: [text]
  invariant_errors: {mass: number, momentum: number, energy: number}
  solution_error: number
  phase_error: number
  solve_seconds: number
  output: text
  status: text
  failure: 'null'
  skipped: boolean
  values: {scheme: text, time.dt: text}

tune configs/named-exact.yaml:
  scheme: text
  points: integer
  steps: integer
  preserved: [text]
  invariant_errors: {mass: number, momentum: number, energy: number}
  solution_error: number
  phase_error: number
  solve_seconds: number
  output: text
  parameters: {alpha: number}
  minimized: text
  error: number
  untuned_error: number
  gain: number
  measured_against: text
  trials: integer
  scheme_line: text

converge configs/named-exact.yaml --levels 3:
  scheme: text
  refine: text
  ratio: integer
  levels:
  - {dx: number, dt: number, points: integer, steps: integer, error: number, error_order: number
      or null, change: number or null, change_order: number or null, flag: 'null'}
  order: number

report sweep:
- scheme: text
  points: integer
  steps: integer
  preserved: [text]
  invariant_errors: {mass: number, momentum: number, energy: number}
  solution_error: number
  phase_error: number
  solve_seconds: number
  output: text
  status: text
  failure: 'null'
  settings: {scheme: text}
  expected: {}

report results/two-step.h5 --expected inputs/expected.csv --where table=1:
- scheme: text
  points: integer
  steps: integer
  preserved: [text]
  invariant_errors: {mass: number, momentum: number, energy: number}
  solution_error: number
  phase_error: number
  solve_seconds: number
  output: text
  status: text
  failure: 'null'
  settings: {scheme: text}
  expected: {solution_error: number}

plot results/hbvm.h5 --dpi 30: {output: text}
