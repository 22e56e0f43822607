"""The calculus of derivatives. A site `(u, i, j)` is ∂x^i ∂t^j u."""

from collections.abc import Callable

from conslaw.algebra.polynomial import Polynomial, Site, Term


def Dx(p: Polynomial, times: int = 1) -> Polynomial:
    return _differentiate(p, lambda field, i, j: (field, i + 1, j), times)


def Dt(p: Polynomial, times: int = 1) -> Polynomial:
    """The total time derivative; it serves semidiscretizations too, where `i` is a node."""
    return _differentiate(p, lambda field, i, j: (field, i, j + 1), times)


def euler(p: Polynomial, field: str) -> Polynomial:
    """The Euler operator. It is zero for every field just when `p` is a divergence."""
    sites = [site for site in p.sites if site[0] == field]
    result = Polynomial()
    # Horner's rule in -Dx.
    for order in range(max((i for _, i, _ in sites), default=0), -1, -1):
        parts = ((-1) ** j * Dt(p.derivative((field, i, j)), j) for _, i, j in sites if i == order)
        result = Polynomial.sum(parts) - Dx(result)
    return result


def integrate_in_space(p: Polynomial) -> tuple[Polynomial, Polynomial]:
    """`(F, remainder)` with p = Dx F + remainder; the remainder is zero if any F makes it so.

    This is the homotopy formula, in which a term of degree d carries the weight 1/d.
    """
    weighted = divide_by_degree(p)
    flux = Polynomial.sum(
        (-1) ** k * Polynomial.site(field, i - 1 - k, j) * Dx(weighted.derivative((field, i, j)), k)
        for field, i, j in p.sites
        for k in range(i)
    )
    return flux, p - Dx(flux)


def density_of(p: Polynomial) -> Polynomial:
    """A G of low order and free of time derivatives with p = Dx F + Dt G, if there is one."""
    linear = p.select(lambda term: sum(j for _, _, j in term.sites) == 1)
    homotopy = Polynomial.sum(
        (-1) ** i * Polynomial.site(field) * Dx(linear.derivative((field, i, j)), i)
        for field, i, j in linear.sites
        if j == 1
    )
    return lower_order(divide_by_degree(homotopy))


def split_divergence(p: Polynomial) -> tuple[Polynomial, Polynomial, Polynomial]:
    """`(F, G, remainder)` with p = Dx F + Dt G + remainder."""
    density = density_of(p)
    flux, remainder = integrate_in_space(p - Dt(density))
    return flux, density, remainder


def lower_order(density: Polynomial) -> Polynomial:
    """An equivalent density with derivatives spread evenly by parts: -u u_xx becomes u_x²."""
    while antiderivative := Polynomial.sum(map(_by_parts, density)):
        density -= Dx(antiderivative)
    return density


def canonical(density: Polynomial) -> Polynomial:
    """The same for all densities that differ by a constant or an x-derivative; zero if trivial."""
    return lower_order(integrate_in_space(density)[1].select(lambda term: bool(term.sites)))


def write(p: Polynomial) -> str:
    """As a user types it: `u_t - u*u_x - u_xxt`."""
    return p.format(write_site)


def write_site(site: Site) -> str:
    field, i, j = site
    return f"{field}_{'x' * i}{'t' * j}" if i or j else field


def _differentiate(
    p: Polynomial, raised: Callable[[str, int, int], Site], times: int
) -> Polynomial:
    for _ in range(times):
        p = Polynomial(
            (tuple(sorted((*sites[:k], raised(*site), *sites[k + 1 :]))), symbols, value)
            for sites, symbols, value in p
            for k, site in enumerate(sites)
        )
    return p


def divide_by_degree(p: Polynomial) -> Polynomial:
    return Polynomial((sites, symbols, value / len(sites)) for sites, symbols, value in p if sites)


def _by_parts(term: Term) -> Polynomial:
    """A polynomial whose derivative is `term` plus terms of lower order, or else zero."""
    if not term.sites:
        return Polynomial()
    *others, (field, order, j) = sorted(term.sites, key=lambda site: site[1])
    lowered = (field, order - 1, j)
    if order == 0 or any(site[1] >= order - 1 and site != lowered for site in others):
        return Polynomial()
    sites = tuple(sorted((*others, lowered)))
    return Polynomial([(sites, term.symbols, term.coefficient / sites.count(lowered))])
