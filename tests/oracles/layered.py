"""Fields in layers, from empymod and from Sommerfeld's integrals.

Everything has z up and takes s = iω, which may be complex. A magnetic dipole is a
small loop of unit moment. Of a host only its description is read.
"""

import empymod
import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from numpy.polynomial.legendre import leggauss
from scipy import special
from scipy.constants import epsilon_0, mu_0
from scipy.spatial.transform import Rotation

import emdipole as ed
from emdipole.transforms import TimeOperator

# empymod's z points down, and half a turn about x keeps the frame right-handed.
TURN = np.array([1.0, -1, -1])


def layer_of(host, z):
    return int(np.sum(z < np.asarray(host.elevations)))


def properties(host, s, leak=1e-8):
    """Return σ + sε and μ, each of shape (s, layers).

    empymod divides by the air's σ, so air gets the share `leak` of the ground's.
    """
    eta, mu = [], []
    for m in host.media:
        lost = np.log((1 + s * m.tau2) / (1 + s * m.tau1)) / np.log(m.tau2 / m.tau1)
        mu.append(mu_0 * (m.mu_r + m.dchi * (1 - lost)))
        eta.append(s * epsilon_0 * m.eps_r + m.sigma if m.eps_r else m.sigma + 0 * s)
    eta = np.stack(eta, axis=1)
    least = leak * np.where(eta[:, :1] == 0, host.media[1].sigma, 1e-10)
    return np.where(eta.real == 0, eta + least, eta), np.stack(mu, axis=1)


def mu_at(host, s, z):
    return properties(host, s)[1][:, layer_of(host, z)]


def green(host, s, receiver, source, kinds="HH", direct=True):
    """Return `empymod.dipole`'s tensor, of shape (s, field, moment).

    `kinds` names the field and then the dipole: "EH" is E of a magnetic dipole.
    Without `direct`, the whole-space field is left out in the source's own layer.
    """
    # With less of a leak, E in the air loses its digits.
    eta, mu = properties(host, s, 1e-14 if kinds == "HH" else 1e-8)
    zeta = s[:, None] * mu
    model = {
        "res": np.arange(1.0, len(host.media) + 1),
        "func_eta": lambda *_: (eta, eta),
        "func_zeta": lambda *_: (zeta, zeta),
    }
    rows, columns = ({"E": (1, 2, 3), "H": (4, 5, 6)}[kind] for kind in kinds)
    tensor = [
        empymod.dipole(
            list(source * TURN),
            list(receiver * TURN),
            -np.asarray(host.elevations),
            model,
            np.ones(len(s)),
            ab=10 * row + column,
            xdirect=direct or None,
            htarg={"dlf": "key_401_2009"},
            verb=0,
        )
        for row in rows
        for column in columns
    ]
    tensor = np.reshape(tensor, (3, 3, -1)).transpose(2, 0, 1) * np.outer(TURN, TURN)
    if kinds[1] == "H":
        return tensor * zeta[:, layer_of(host, source[2]), None, None]
    return tensor


def gauss(edges, order):
    nodes, weights = leggauss(order)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (nodes + 1)).ravel(), (halves * weights).ravel()


def _potential(host, u, p, z, z_source, direct):
    """Solve φ″ − u²φ = −δ with p·φ and φ′ continuous, for `u` of (λ, layers).

    Returns [[φ, ∂φ/∂z_source], [∂φ/∂z, ∂²φ/∂z∂z_source]].
    """
    levels, n = np.asarray(host.elevations), len(host.elevations)
    own = layer_of(host, z_source)

    def waves(layer, z):
        """Value and slope of the waves that leave each interface upward and downward."""
        rows, v = np.zeros((2, len(u), 2 * n), complex), u[:, layer]
        if layer < n:
            rows[:, :, 2 * layer] = np.exp(-v * (z - levels[layer])) * [v**0, -v]
        if layer > 0:
            rows[:, :, 2 * layer - 1] = np.exp(v * (z - levels[layer - 1])) * [v**0, v]
        return rows

    def incident(layer, z, side):
        v = u[:, own]
        value = (layer == own) * np.exp(-v * abs(z - z_source)) / (2 * v)
        return (value * [[v**0, side * v], [-side * v, -v * v]]).transpose(0, 2, 1)

    matrix, known = [], []
    for i, level in enumerate(levels):
        above, below = (
            np.array([each / np.abs(p[i : i + 2]).max(), 1])[:, None, None]
            for each in p[i : i + 2]
        )
        side = -1 if own <= i else 1
        matrix.extend(above * waves(i, level) - below * waves(i + 1, level))
        known.extend(
            below * incident(i + 1, level, side) - above * incident(i, level, side)
        )
    amplitudes = np.linalg.solve(np.stack(matrix, axis=1), np.stack(known, axis=1))
    layer = layer_of(host, z)
    result = np.einsum("alk,lkb->abl", waves(layer, z), amplitudes)
    if direct:
        result += incident(layer, z, np.sign(z - z_source)).transpose(0, 2, 1)
    return result


def _contour(offset, gap, wavenumber):
    """Return λ, and J₀, J₁ and J₂ times λ·dλ/2π, on a path that avoids all poles.

    It arches over the waves' branch points, then splits into two Hankel functions.
    """
    reach = np.hypot(offset, gap)
    fork = max(1 / reach, 2 * wavenumber)
    arch = fork * np.r_[0, np.geomspace(1e-7, 1, 25) * (0.5 + 0.2j)]
    arch = np.r_[arch, np.linspace(arch[-1], fork, 4)[1:]]
    ray = np.r_[0, np.geomspace(0.5, 120, 14)] / reach
    paths = [(arch, special.jv, 1)]
    if offset < gap / 4:
        paths += [(fork + ray, special.jv, 1)]
    else:
        paths += [(fork + ray * np.exp(0.5j), special.hankel1, 0.5)]
        paths += [(fork + ray * np.exp(-0.5j), special.hankel2, 0.5)]
    nodes, weights = [], []
    for edges, bessel, share in paths:
        lam, step = gauss(edges, 12)
        nodes.append(lam)
        weights.append(share * lam * step * bessel([[0], [1], [2]], lam * offset))
    return np.concatenate(nodes), np.hstack(weights) / (2 * np.pi)


def sommerfeld(host, s, receiver, source, direct=True):
    """Return H and E of magnetic dipoles as `green` does, by quadrature, for real ω."""
    x, y, rise = np.subtract(receiver, source)
    z, z_source = receiver[2], source[2]
    here, there = layer_of(host, z), layer_of(host, z_source)
    gap = abs(rise) if direct or here != there else _to_image(host, z, z_source)
    fields = []
    for each, eta, mu in zip(s, *properties(host, s, 0), strict=True):
        zeta = each * mu
        wavenumber = np.sqrt(np.abs(zeta * eta.imag).max())
        lam, (j0, j1, j2) = _contour(np.hypot(x, y), gap, wavenumber)
        u = np.sqrt(lam[:, None] ** 2 + zeta * eta)
        te = _potential(host, u, mu, z, z_source, direct)
        tm, tm_slope = zeta[there] * _potential(host, u, eta, z, z_source, direct)[:, 0]
        along, across, j1 = (j0 - j2) / 2, (j0 + j2) / 2, lam * j1
        h, e = np.zeros((2, 3, 3), complex)
        h[0, 0] = te[1, 1] @ along - eta[here] * tm @ across
        h[1, 1] = te[1, 1] @ across - eta[here] * tm @ along
        h[0, 2], h[2, 0] = -te[1, 0] @ j1, te[0, 1] @ j1
        h[2, 2] = te[0, 0] @ (lam**2 * j0)
        e[0, 1] = tm_slope @ along - zeta[here] * te[0, 1] @ across
        e[1, 0] = zeta[here] * te[0, 1] @ along - tm_slope @ across
        e[1, 2], e[2, 1] = -zeta[here] * te[0, 0] @ j1, tm @ j1
        fields.append([h, e])
    turn = Rotation.from_euler("z", np.arctan2(y, x)).as_matrix()
    return (turn @ np.array(fields) @ turn.T).swapaxes(0, 1)


def _to_image(host, z, z_source):
    return min(
        np.abs(z - level).min() + np.abs(z_source - level).min()
        for level in np.asarray(host.elevations)
    )


def sphere_moments(host, s, ball):
    """Return m/H and p/E of a solid ball: the dipole terms of Mie's series."""
    eta, mu = (
        each[:, layer_of(host, ball.location[2])] for each in properties(host, s)
    )
    x = np.sqrt(s * mu * eta) * ball.radius
    inner = np.sqrt(s * mu_0 * ball.mu_r * ball.sigma) * ball.radius

    def regular(x):
        return x * special.ive(0.5, x) / special.ive(1.5, x) - 1

    outgoing = -x * x / (1 + x) - 1
    ratio = np.sqrt(np.pi / (2 * x)) * special.iv(1.5, x) * np.exp(x) / (x * (1 + x))
    size = 6 * np.pi * ball.radius**3 * ratio

    def moment(contrast):
        slope = contrast * regular(inner)
        return size * (regular(x) - slope) / (slope - outgoing)

    electric = {None: 0, "bare": moment(eta / ball.sigma), "insulated": -size}
    return moment(mu / (mu_0 * ball.mu_r)), eta * electric[ball.channelling]


def sheet(coil, order):
    """Return places and moments of the magnetic dipoles that a loop amounts to."""
    t, w = gauss(np.array([0.0, 1]), order)
    if isinstance(coil, ed.CircularCoil):
        rim, steps = wire(coil, order)
        spokes = rim - coil.location
        places = coil.location + t[:, None, None] * spokes
        moments = (t * w)[:, None, None] * np.cross(spokes, steps)
        return places.reshape(-1, 3), moments.reshape(-1, 3)
    corners, places, moments = coil.vertices, [], []
    p, q = t[:, None, None], t[:, None]
    for i in range(1, len(corners) - 1, 2):
        a, b, c, d = corners[[0, i, i + 1, (i + 2) % len(corners)]]
        twist = a - b + c - d
        places.append(a + p * (b - a) + q * (d - a) + p * q * twist)
        normals = np.cross(b - a + q * twist, d - a + p * twist)
        moments.append(coil.n_turns * np.outer(w, w)[..., None] * normals)
    return np.reshape(places, (-1, 3)), np.reshape(moments, (-1, 3))


def wire(coil, order):
    """Return places and moments of the electric dipoles that a loop amounts to."""
    if isinstance(coil, ed.CircularCoil):
        first = np.cross(coil.orientation, [0.3, 0.5, 0.7])
        first *= coil.radius / np.linalg.norm(first)
        angles = np.arange(3 * order)[:, None] * 2 * np.pi / (3 * order)
        second = np.cross(coil.orientation, first)
        spokes = np.cos(angles) * first + np.sin(angles) * second
        steps = np.cross(coil.orientation, spokes) * angles[1]
        return coil.location + spokes, coil.n_turns * steps
    t, w = gauss(np.array([0.0, 1]), order)
    sides = np.roll(coil.vertices, -1, axis=0) - coil.vertices
    places = coil.vertices + t[:, None, None] * sides
    return places.reshape(-1, 3), coil.n_turns * np.kron(w[:, None], sides)


def neumann(host, s, receiver, transmitter, static=True, order=16):
    """Return the mutual inductance of two loops in a whole space of their medium.

    Without `static` it is the change from zero frequency, and the loops may coincide.
    """
    (a, da), (b, db) = wire(receiver, order), wire(transmitter, order)
    eta, mu = (each[:, layer_of(host, a[0, 2])] for each in properties(host, s, 0))
    gamma = np.sqrt(s * mu * eta)[:, None]
    r = np.maximum(np.linalg.norm(a[:, None] - b, axis=-1).ravel(), 1e-30)
    kernel = (np.expm1(-gamma * r) + gamma * r + static) / r
    return mu / (4 * np.pi) * (kernel @ (da @ db.T).ravel())


class _Axis:
    """Chebyshev interpolation of what is analytic within `width` of [low, high]."""

    def __init__(self, low, high, width, tolerance):
        self.middle, self.half = (low + high) / 2, max((high - low) / 2, 1e-14)
        n = np.log(0.01 * tolerance) / -np.arcsinh(width / self.half)
        points = chebpts1(int(n) + 1)
        self.nodes = self.middle + self.half * points
        self.inverse = np.linalg.inv(chebvander(points, len(points) - 1))

    def weights(self, values):
        scaled = (values - self.middle) / self.half
        return chebvander(scaled, len(self.nodes) - 1) @ self.inverse


class Table:
    """H of magnetic dipoles from empymod's kernel, between two ranges of elevation.

    `empymod.dipole` takes one pair of elevations a call, and repeats its kernel for
    each offset. This calls the kernel once for each pair of Chebyshev elevations, and
    integrates it by Gauss's rule, which also holds at zero offset and for waves.
    Each range lies in one layer. With `direct` they must not overlap.
    """

    def __init__(self, host, s, z, z_source, reach, direct=True, tolerance=1e-7):
        z, z_source = np.ravel(z), np.ravel(z_source)
        here, there = layer_of(host, z[0]), layer_of(host, z_source[0])
        if direct or here != there:
            self.gap = max(z.min() - z_source.max(), z_source.min() - z.max())
        else:
            self.gap = _to_image(host, z, z_source)
        assert self.gap > 0
        self.z, self.z_source = (
            _Axis(each.min(), each.max(), self.gap, tolerance) for each in (z, z_source)
        )
        self.offset = _Axis(0, np.arcsinh(reach / self.gap + 0.1), 0.7, tolerance)
        r = self.gap * np.sinh(self.offset.nodes)
        eta, mu = properties(host, s)
        zeta = s[:, None] * mu
        lam, step = self._wavenumbers(host, s, r.max(), tolerance)
        j0, j1 = (step[:, None] * j(np.outer(lam, r)) for j in (special.j0, special.j1))
        depth = np.r_[-np.inf, -np.asarray(host.elevations)]

        def components(z, z_source):
            xx, zz, xz, zx = (
                empymod.kernel.wavenumber(
                    *(-z_source, -z, there, here, depth, eta, eta, zeta, zeta),
                    *(lam[None], ab, not direct, True, True),
                )
                for ab in (11, 33, 13, 31)
            )
            mean, swing = xx[0][:, 0] @ j0, xx[1][:, 0] @ (j1 / r) + xx[2][:, 0] @ j0
            mixed = -xz[1][:, 0] @ j1, -zx[1][:, 0] @ j1
            return mean + swing, mean - swing, zz[0][:, 0] @ j0, *mixed

        values = [[components(a, b) for b in self.z_source.nodes] for a in self.z.nodes]
        values = np.transpose(values, (2, 0, 1, 4, 3)) * zeta[:, there]
        self.values = np.ascontiguousarray(values.reshape(-1, len(s))).view(float)

    def _wavenumbers(self, host, s, reach, tolerance):
        last = (8 - np.log(tolerance)) / self.gap
        step = min(8 / reach, 6 / self.gap)
        edges = [
            [0],
            step * 0.5 ** np.arange(1, 16),
            np.arange(step, last + step, step),
        ]
        if host.media[0].eps_r:
            closer = 1 + np.outer([-1, 1], 0.5 ** np.arange(1, 40)).ravel()
            slowness = np.sqrt(mu_0 * epsilon_0 * host.media[0].eps_r)
            edges.append(np.outer(np.abs(s) * slowness, closer).ravel())
        return gauss(np.unique(np.concatenate(edges)), 8)

    def __call__(self, receiver, source):
        """Return Σ moment·H over sheets of shape (..., dipoles, 3), as (..., s)."""
        at, a = (each[..., :, None, :] for each in receiver)
        origin, b = (each[..., None, :, :] for each in source)
        apart = (at[..., 0] - origin[..., 0]) + 1j * (at[..., 1] - origin[..., 1])
        back = np.exp(-1j * np.angle(apart))
        (a, az), (b, bz) = (
            ((m[..., 0] + 1j * m[..., 1]) * back, m[..., 2]) for m in (a, b)
        )
        factors = a.real * b.real, a.imag * b.imag, az * bz, a.real * bz, az * b.real
        factors = np.stack(np.broadcast_arrays(*factors), axis=-1)
        levels = (
            self.z.weights(at[..., 2])[..., :, None]
            * self.z_source.weights(origin[..., 2])[..., None, :]
        )
        left = factors[..., None, None] * levels[..., None, :, :]
        right = self.offset.weights(np.arcsinh(np.abs(apart) / self.gap))
        pairs = apart.shape[-2] * apart.shape[-1]
        left = left.reshape(*left.shape[:-5], pairs, -1).swapaxes(-1, -2)
        weights = left @ right.reshape(*right.shape[:-3], pairs, -1)
        total = weights.reshape(-1, len(self.values)) @ self.values
        return total.view(complex).reshape(*weights.shape[:-2], -1)


def axes_at(point):
    """Return three sheets of one unit dipole each."""
    return np.reshape(point, (1, 3)).astype(float), np.eye(3)[:, None]


def coupling(host, s, receiver, source, direct=True, tolerance=1e-7):
    """Return Σ moment·H over the sheet `receiver`, due to the sheet `source`."""
    apart = receiver[0].reshape(-1, 1, 3) - source[0].reshape(-1, 3)
    reach = np.linalg.norm(apart[..., :2], axis=-1).max()
    levels = receiver[0][..., 2], source[0][..., 2]
    return Table(host, s, *levels, reach, direct, tolerance)(receiver, source)


def integrated(host, s, receiver, source):
    """Return H as `green` does, by Gauss's rule in place of a digital filter."""
    place, moments = axes_at(receiver)
    return coupling(host, s, (place, moments[:, None]), axes_at(source)).transpose(
        2, 0, 1
    )


def mutual_inductance(host, s, receiver, transmitter, static=True, order=8):
    sheets = sheet(receiver, order), sheet(transmitter, order)
    z, z_source = (places[0, 2] for places, _ in sheets)
    flux = mu_at(host, s, z) * coupling(host, s, *sheets, False, 1e-6)
    if layer_of(host, z) == layer_of(host, z_source):
        return flux + neumann(host, s, receiver, transmitter, static)
    return flux


def transient(operator):
    """Return the s at which a TimeOperator needs a response, and a function of it."""
    s = 2j * np.pi * operator.frequencies
    s[0] = 1e-9

    def apply(response):
        response = np.array(response)
        response[..., 0] = response[..., 0].real
        return operator(response)

    return s, apply


def _recording(instrument, transform):
    return transient(
        TimeOperator(
            instrument.times,
            instrument.waveform,
            derivative=True,
            gate_widths=instrument.gate_widths,
            lowpass=instrument.lowpass,
            transform=transform,
        )
    )


def _carried(instrument, coils, order, positions, heading, pitch, roll):
    """Return the coils' sheets, of shape (soundings, coils, dipoles, 3)."""
    angles = np.broadcast_arrays(np.negative(heading), pitch, roll, positions[:, 0])
    turns = Rotation.from_euler("ZXY", np.transpose(angles[:3]), degrees=True)
    turns = turns.as_matrix().swapaxes(1, 2)[:, None]
    places, moments = np.stack([sheet(coil, order) for coil in coils.values()], axis=1)
    places = places + np.array([0, 0, instrument.height])
    return places @ turns + positions[:, None, None], moments @ turns


def ground_under_instrument(
    instrument, host, position, *, heading=0, pitch=0, roll=0, transform="laplace"
):
    """Return one sounding's volts in the off-time, as (transmitter, receiver, gate)."""
    s, record = _recording(instrument, transform)
    pose = np.array([position], float), heading, pitch, roll
    receivers = _carried(instrument, instrument.receivers, 4, *pose)
    transmitters = _carried(instrument, instrument.transmitters, 7, *pose)
    flux = mu_at(host, s, receivers[0].ravel()[2]) * coupling(
        host, s, receivers, [each[0, :, None] for each in transmitters], False, 1e-5
    )
    # Any pose serves for the direct part, so long as it is given the coils' medium.
    medium = host.media[layer_of(host, receivers[0].ravel()[2])]
    around = ed.Layers([0.0], [medium, medium])
    flux += [
        [neumann(around, s, rx, tx, False, 6) for rx in instrument.receivers.values()]
        for tx in instrument.transmitters.values()
    ]
    return -instrument.current * record(flux)


def ball_inductances(
    instrument,
    host,
    s,
    ball,
    positions,
    *,
    heading=0,
    pitch=0,
    roll=0,
    orders=(4, 3),
    tolerance=1e-4,
):
    """Yield a ball's flux per ampere, in blocks of (sounding, transmitter, receiver, s).

    The coils stay in one layer, and wholly above or below the ball. `orders` are those
    of Gauss's rule across transmitters and receivers. The defaults give 5e-6 for
    TEMTADS from 0.6 m away.
    """
    pose = np.asarray(positions, float), heading, pitch, roll
    sheets = [
        _carried(instrument, coils, order, *pose)
        for coils, order in zip(
            (instrument.transmitters, instrument.receivers), orders, strict=True
        )
    ]
    places = np.concatenate([places.reshape(-1, 3) for places, _ in sheets])
    reach = np.linalg.norm((places - ball.location)[:, :2], axis=1).max()
    table = Table(host, s, places[:, 2], ball.location[2], reach, tolerance=tolerance)
    # By reciprocity μ·H of a coil at the ball is the flux of a dipole there in the coil.
    factor = (
        mu_at(host, s, places[0, 2]) ** 2
        / mu_at(host, s, ball.location[2])
        * sphere_moments(host, s, ball)[0]
    )
    for start in range(0, len(positions), 16):
        tx, rx = (
            table(
                [part[start : start + 16, :, None] for part in each],
                axes_at(ball.location),
            )
            for each in sheets
        )
        yield np.einsum("ntis,nris->ntrs", factor * tx, rx)


def ball_under_instrument(
    instrument, host, ball, positions, *, transform="laplace", **options
):
    """Return a ball's volts, as (sounding, transmitter, receiver, gate).

    The options are those of `ball_inductances`.
    """
    s, record = _recording(instrument, transform)
    blocks = ball_inductances(instrument, host, s, ball, positions, **options)
    return -instrument.current * np.concatenate([record(block) for block in blocks])
