"""Scheme files with seeded slips, and whether `check` gives a false verdict on any.

The tests try a few. `make mutants` runs this file, which tries 2,000 and prints the tally.
"""

import copy
import random
import sys
from collections import Counter

import yaml
from mpmath import mp
from scheme_judge import DIGITS, Equation, Judge

import conslaw
from conslaw.pde import loading
from conslaw.scheme.catalogue import parse_scheme
from conslaw.syntax import tree
from conslaw.syntax.parser import parse
from conslaw.syntax.printing import write_text
from conslaw.syntax.tree import substitute

_MASS = {"mass": ("u", "0")}
_PHASE = "(0.4*x + 0.65*t)"
_ENVELOPE = "sqrt(2)*0.9*sech(0.9*(x - 0.8*t))"
_RISING = "(exp(x + 0.3*t) + 0.4*exp(0.5*x + 0.075*t) + 0.1*exp(-2*x + 1.2*t))"
EQUATIONS = {
    "bbm": Equation(
        ["u_t - u*u_x - u_xxt"],
        {"u": "3*1.37*sech((x + 1.37*t)/2)^2"},
        _MASS | {"momentum": ("(u^2 + u_x^2)/2", "0"), "energy": ("u^3/3", "0")},
    ),
    "kdv": Equation(
        ["u_t + epsilon*u*u_x + mu*u_xxx"],
        {"u": "0.3 + 12*mu/epsilon*sech(x - (4*mu + 0.3*epsilon)*t)^2"},
        _MASS | {"momentum": ("u^2", "0"), "energy": ("epsilon*u^3/6 - mu*u_x^2/2", "0")},
        {"epsilon": "1.9", "mu": "0.43"},
    ),
    "nls": Equation(
        ["u_t + v_xx + (u^2 + v^2)*v", "-v_t + u_xx + (u^2 + v^2)*u"],
        {"u": f"{_ENVELOPE}*cos{_PHASE}", "v": f"{_ENVELOPE}*sin{_PHASE}"},
        {
            "charge": ("u^2 + v^2", "0"),
            "momentum": ("u*v_x - v*u_x", "0"),
            "energy": ("u_x^2 + v_x^2 - (u^2 + v^2)^2/2", "0"),
        },
    ),
    "u_t + u_x": Equation(["u_t + u_x"], {"u": "2 + sin(x - t) + exp(x - t)/3"}, _MASS),
    "u_t = 0.3*u_xx": Equation(
        ["u_t - 0.3*u_xx"], {"u": _RISING}, _MASS | {"energy": ("u^2/2", "0.3*u*u_xx")}
    ),
    "u_t = (exp(u))_xx": Equation(
        ["u_t - exp(u)*(u_xx + u_x^2)"],
        {"u": "log((x^2 + x + 3)/(2 - 2*t))"},
        _MASS,
        highest_order=2,
    ),
    "u_t = (exp(x)*u_x)_x": Equation(
        ["u_t - exp(x)*(u_xx + u_x)"],
        {"u": "3 + t - (x + 1)*exp(-x) + t^2*exp(-x) + t*exp(-2*x) + exp(-3*x)/6"},
        _MASS,
    ),
    "u_t + u*u_x = -u/2": Equation(
        ["u_t + u*u_x + u/2"],
        {"u": "exp(-t/2)*(sqrt((2 - 2*exp(-t/2))^2 + 4*(x + 2)) - (2 - 2*exp(-t/2)))/2"},
        {"mass": ("u", "-u/2"), "momentum": ("u^2/2", "-u^2/2")},
    ),
    "u_t = v, v_t = u_xx - sin(u)": Equation(
        ["u_t - v", "v_t - u_xx + sin(u)"],
        {
            "u": "4*atan(0.75*sin(0.8*t)/cosh(0.6*x))",
            "v": "2.4*cos(0.8*t)*cosh(0.6*x)/(cosh(0.6*x)^2 + (0.75*sin(0.8*t))^2)",
        },
        {"energy": ("(v^2 + u_x^2)/2 - cos(u)", "0")},
    ),
    "u_t + (u^(3/2))_x = 0": Equation(
        ["u_t + 3/2*sqrt(u)*u_x"], {"u": "((sqrt(9*t^2/4 + 4*(x + 2)) - 3*t/2)/2)^2"}, _MASS
    ),
    "u_t + cos(t)*u_x = 0": Equation(
        ["u_t + cos(t)*u_x"], {"u": "2 + sin(x - sin(t)) + exp(x - sin(t))/3"}, _MASS
    ),
}
_CATALOGUE = (
    "bbm/ec6 bbm/mc6 bbm/mc8 bbm/ec10 bbm/pb kdv/ec kdv/mc kdv/ec-order4 nls/mc6 nls/ms nls/hbvm"
)
_TYPED = """
- pde: u_t + u_x
  order: 2
  equations: ["Dn u + central(mu_n u, 1)"]
  laws: {mass: {characteristic: ["1"], density: u}}
- pde: u_t + u_x
  order: 1
  equations: ["(u[0,1] - (u[1,0] + u[-1,0])/2)/dt + Dm mu_m u[-1,0]"]
  laws: {mass: {characteristic: ["1"], density: u}}
- pde: u_t + u_x
  order: 2
  equations: ["Dn u + central(u, 1) - dt/2*central(u, 2)"]
  laws: {mass: {characteristic: ["1"], density: u}}
- pde: u_t + u_x
  order: 4
  equations: ["Dn(u[-1,0] + 4*u + u[1,0])/6 + Dm mu_m mu_n u[-1,0]"]
  laws:
    mass: {characteristic: ["1"], density: "(u[-1,0] + 4*u + u[1,0])/6", flux: "mu_m mu_n u[-1,0]"}
- pde: u_t = 0.3*u_xx
  order: 4
  equations: ["Dn u - 0.3*central(mu_n u, 2)"]
  laws:
    energy: {characteristic: [mu_n u], density: u^2/2, source: "0.3*mu_n u*central(mu_n u, 2)"}
- pde: u_t = 0.3*u_xx
  order: 2
  equations: ["Dn u - 0.3*Dm^2 mu_n u[-1,0]"]
  laws: {energy: {characteristic: [mu_n u], density: u^2/2, source: "-0.3*(Dm mu_n u)^2"}}
- pde: u_t = (exp(u))_xx
  order: 2
  equations: ["Dn u - (mu_n(exp(u[1,0])) - 2*mu_n(exp(u)) + mu_n(exp(u[-1,0])))/dx^2"]
  laws: {mass: {characteristic: ["1"], density: u}}
- pde: u_t = (exp(x)*u_x)_x
  order: 2
  equations: ["Dn u - Dm(exp(x - dx/2)*Dm mu_n u[-1,0])"]
  laws: {mass: {characteristic: ["1"], density: u}}
- pde: u_t + u*u_x = -u/2
  order: 6
  equations: ["Dn u + (mu_n u*central(mu_n u, 1) + central((mu_n u)^2, 1))/3 + mu_n u/2"]
  laws:
    mass: {characteristic: ["1"], density: u, source: -mu_n u/2}
    momentum: {characteristic: [mu_n u], density: u^2/2, source: -(mu_n u)^2/2}
- pde: u_t = v, v_t = u_xx - sin(u)
  order: 4
  equations: [Dn u - mu_n v, "Dn v - central(mu_n u, 2) - divided(cos(u))"]
  laws: {energy: {characteristic: [-Dn v, Dn u], density: "v^2/2 - u*central(u, 2)/2 - cos(u)"}}
- pde: u_t + (u^(3/2))_x = 0
  order: 2
  equations: ["Dn u + 2/5*central(divided(u^(5/2)), 1)"]
  laws: {mass: {characteristic: ["1"], density: u}}
- pde: u_t + cos(t)*u_x = 0
  order: 2
  equations: ["Dn u + cos(t + dt/2)*central(mu_n u, 1)"]
  laws: {mass: {characteristic: ["1"], density: u}}
"""
#: What a subformula f may become, where u is a field. Some are the same formula, or nearly.
_REPLACEMENTS = (
    "-f; 2*f; f[1,0]; f[-1,0]; f[0,1]; mu_m f; mu_m^2 f[-1,0]; (f[-1,0] + f[1,0])/2; f*dt/dx; "
    "f*sin(dx)/dx; f*dx^2/sin(dx)^2; f*exp(dx); f*cos(dt); f/(1 + dx^2); f/(1 + dt); f*tan(dx)/dx; "
    "f*(1 + dmax^2); f*dmax/dx; f*sqrt(1 + dx^4); f*(1 + dx^3/(dx + dt)); f*dx/(dx + dt^2); "
    "f*(sin(u)^2 + cos(u)^2); f*u/u; f*(1 + dx^2*log(dx)); f*(1 + dx^5*exp(1/dx)); log(exp(f)); "
    "sin(dx*f)/dx; tanh(dt*f)/dt; f*(1 + dx*abs(dx*u)); f*exp(x + dx)/exp(x)[1,0]; f*sech(dx*x)"
)
_SMALL_TERMS = (
    "u; mu_n u; Dn u; Dm^2 mu_n u[-1,0]; central(mu_n u, 1); central(u, 2); sin(mu_n u); x*u; "
    "exp(mu_n u) - mu_n exp(u); u[1,0] - 2*u + u[-1,0]; Dm(exp(x - dx/2)*u[-1,0]); 1/mu_n u; "
    "Dm mu_m(u^2)[-1,0]; abs(u[1,0] - u); u[0,1] - u - dt*Dn u"
)
_OTHER_OPERATOR = {"Dm": "mu_m", "mu_m": "Dm", "Dn": "mu_n", "mu_n": "Dn", "Dt": "Dm"}
_WRITTEN_OUT = {
    "Dm": "(f[1,0] - f)/dx",
    "Dn": "(f[0,1] - f)/dt",
    "mu_m": "(f[1,0] + f)/2",
    "mu_n": "(f[0,1] + f)/2",
    "Dt": "Dt f",
}


def originals():
    """The entries of true scheme files, each with the judge's view of its PDE."""
    files = []
    for name in _CATALOGUE.split():
        entries = yaml.safe_load((loading.folder() / f"{name}.yaml").read_text("utf-8"))
        files.append((_without_definitions(entries), EQUATIONS[entries["pde"]]))
    for entries in yaml.safe_load(_TYPED):
        document = {"equations": entries["pde"].split(", ")}
        files.append((entries | {"pde": document}, EQUATIONS[entries["pde"]]))
    return files


def mutant(entries, chance):
    entries = copy.deepcopy(entries)
    for _ in range(chance.choice([1, 1, 2])):
        kind, equations = chance.random(), entries["equations"]
        which = chance.randrange(len(equations))
        if kind < 0.08:
            entries["order"] = chance.choice([1, 2, 3, 4, 6])
        elif kind < 0.3:
            powers = chance.randint(-2, 5), chance.randint(-1, 3)
            scale = "*".join(
                f"{step}^({n})" for step, n in zip(("dx", "dt"), powers, strict=True) if n
            )
            equations[which] += f" + {scale or 1}*({chance.choice(_SMALL_TERMS.split('; '))})"
        elif kind < 0.8 or not entries["laws"]:
            equations[which] = _slipped(equations[which], chance)
        else:
            _mutate_law(chance.choice(list(entries["laws"].values())), equations, chance)
    return entries


def judged(entries, pde):
    """For each claim: its kind, the verdict of `check`, and the truth. None for a refused file."""
    try:
        found = conslaw.check(parse_scheme(yaml.safe_dump(entries, sort_keys=False))).to_json()
    except conslaw.InputError:
        return None
    judge = Judge(entries, pde)
    with mp.workdps(DIGITS):
        consistent = _measured(judge.is_consistent)
        order = consistent is not False and _measured(judge.has_its_order) and consistent
        claims = [
            ("consistency", found["consistency"], consistent),
            ("order", found["order"], order),
        ]
        if found["order"]["holds"] and "fixed" not in found["order"]["reason"]:
            claims.append(("any dt/dx", found["order"], judge.has_its_order_for_any_ratio()))
        for name, verdict in zip(entries["laws"], found["laws"].values(), strict=True):
            claims.append(("law", verdict, _measured(judge.keeps, name)))
    return [(kind, verdict["outcome"], truth) for kind, verdict, truth in claims]


def trial(seeds):
    """The tally of `judged` over one readable mutant for each seed, and the misjudged files."""
    files, tally, misjudged = originals(), Counter(), []
    for seed in seeds:
        chance, (original, pde), claims = random.Random(seed), files[seed % len(files)], None
        while claims is None:
            entries = mutant(original, chance)
            claims = judged(entries, pde)
        tally.update(claims)
        if any(claim[1:] in [("proved", False), ("refuted", True)] for claim in claims):
            misjudged.append(f"# seed {seed}: {claims}\n{yaml.safe_dump(entries)}")
    return tally, misjudged


def _measured(question, *arguments):
    try:
        answer = question(*arguments)
    except ZeroDivisionError:
        return None
    except OverflowError:
        return False
    return answer if answer is None else bool(answer)


def _mutate_law(law, equations, chance):
    kind, factor = chance.random(), chance.choice(["0", "2", "dx", "(1 + dt)", "(1/2)"])
    if kind < 0.25:
        for key in law.keys() - {"characteristic"}:
            law[key] = f"{factor}*({law[key]})"
        law["characteristic"] = [f"{factor}*({q})" for q in law["characteristic"]]
    elif kind < 0.6:
        # The identity stays true, since the source takes up the change in the characteristic.
        first = law["characteristic"][0]
        law["source"] = f"{law.get('source', 0)} + (1 - {factor})*({first})*({equations[0]})"
        law["characteristic"][0] = f"{factor}*({first})"
    elif (key := chance.choice(sorted(law))) == "characteristic":
        law[key][-1] = _slipped(law[key][-1], chance)
    else:
        law[key] = _slipped(law[key], chance)


def _slipped(text, chance):
    root = parse(text)
    exempt = {n.exponent for n in tree.walk(root) if isinstance(n, tree.Power)}
    exempt = {inner for node in exempt for inner in tree.walk(node)}
    nodes = [n for n in tree.walk(root) if not (isinstance(n, tree.Reciprocal) or n in exempt)]
    chosen = chance.choice(nodes)
    replacement = substitute(parse(chance.choice(_REPLACEMENTS.split("; "))), {"f": chosen})
    match chosen, chance.random() < 0.7:
        case tree.Apply(operator, f), True:
            options = [f"{_OTHER_OPERATOR[operator]} f", "f", *[_WRITTEN_OUT[operator]] * 2]
            replacement = substitute(parse(chance.choice(options)), {"f": f})
            if isinstance(f, tree.Call | tree.Power) and chance.random() < 0.5:
                inner = tree.children(f)[0]
                replacement = tree.map_children(
                    f, lambda c: tree.Apply(operator, c) if c is inner else c
                )
        case tree.Name("dx" | "dt" as step), True:
            replacement = parse(chance.choice(["dx", "dt", "dmax", f"sinh({step})", f"2*{step}"]))
        case tree.Name("x" | "t" as coordinate), True:
            replacement = parse(
                f"{coordinate} + d{coordinate}*({chance.choice(['1/2', '-1', 'dx'])})"
            )

    def rebuilt(node):
        return replacement if node is chosen else tree.map_children(node, rebuilt)

    return write_text(rebuilt(root))


def _without_definitions(entries):
    definitions = {}
    for head, body in entries.get("define", {}).items():
        name, _, arguments = head.rstrip(")").partition("(")
        definitions[name] = arguments.replace(" ", "").split(","), parse(body)

    def inlined(node):
        node = tree.map_children(node, inlined)
        name = node.function if isinstance(node, tree.Call) else getattr(node, "id", None)
        if name not in definitions:
            return node
        arguments, body = definitions[name]
        return substitute(inlined(body), dict(zip(arguments, tree.children(node), strict=False)))

    def plain(value):
        return (
            list(map(plain, value))
            if isinstance(value, list)
            else write_text(inlined(parse(str(value))))
        )

    laws = {}
    for name, law in entries.get("laws", {}).items():
        laws[name] = {key: plain(value) for key, value in law.items()}
        if not isinstance(law["characteristic"], list):
            laws[name]["characteristic"] = [laws[name]["characteristic"]]
    kept = {key: entries[key] for key in ("pde", "order", "parameters") if key in entries}
    return kept | {"equations": plain(entries["equations"]), "laws": laws}


if __name__ == "__main__":
    counts, wrong = trial(range(*map(int, sys.argv[1:])))
    print(*wrong, sep="\n")
    for (claim, outcome, truth), count in sorted(counts.items(), key=str):
        print(f"{claim:12} {outcome:11} {'either' if truth is None else truth!s:7} {count:5}")
    print(f"{len(wrong)} files have a false verdict.")
    sys.exit(bool(wrong))
