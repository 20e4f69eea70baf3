"""What the sky's colour does to an eye and to a cell (Ribeiro 2017, §3.5 and appendix B).

pvlib's SPCTRL2 gives the clear spectrum, and SEDES2 modifies it for cloud. Weighted by a response,
that depends only on the sun's height and the clearness, so it is tabulated once.
"""

from functools import cache

import numpy as np

from ...core.kernel import Matrix, Tensor, Vector, kernel

EYE, CELL = range(2)
UPS = np.linspace(0.1, 1.0, 19)  # cosines of the zenith angle
CLEARNESSES = np.linspace(0.0, 0.9, 19)  # global over extraterrestrial irradiance
REFERENCE = 11, 15  # near air mass 1.5 under a clear sky, where the table is 1
PHOTOPIC_PEAK, PHOTOPIC_WIDTH = 559.0, 42.0  # nm; a Gaussian close to the CIE's V(λ)

# nm, then A1, A2, B1, B2, C1, C2: SEDES2 (Nann and Riordan 1991), thinned from tables B.3–B.5.
SEDES2 = np.array(
    [
        [320, 1.28572, 0.30679, -0.29613, -0.58516, 0.02063, 0.20915],
        [380, 0.99718, 0.24386, -0.06550, -0.45039, -0.03607, 0.19192],
        [440, 0.97320, 0.14208, -0.20773, -0.21836, 0.08869, 0.09857],
        [500, 1.02440, 0.08052, -0.32229, -0.08750, 0.17951, 0.03647],
        [560, 1.06283, 0.02634, -0.41879, 0.01200, 0.24665, -0.01046],
        [630, 1.04029, -0.00264, -0.36449, 0.05087, 0.23063, -0.02769],
        [690, 1.04041, -0.00413, -0.28523, 0.05231, 0.18754, -0.02455],
        [720, 1.01501, -0.00986, -0.20643, 0.03345, 0.12001, -0.00709],
        [750, 1.35970, -0.10681, -0.82757, 0.22730, 0.43503, -0.11411],
        [810, 1.30322, -0.09812, -0.64065, 0.18469, 0.32541, -0.08646],
        [870, 1.54842, -0.17691, -1.14042, 0.35056, 0.59708, -0.18138],
        [910, 0.98685, -0.01315, 0.01589, 0.01561, -0.00784, 0.00326],
        [940, 0.36913, 0.13744, 0.92040, -0.22796, -0.42836, 0.12211],
        [970, 0.65012, 0.03450, 0.60052, -0.12507, -0.37126, 0.09766],
        [1030, 1.21662, -0.12039, -0.24681, 0.15777, 0.01821, -0.04635],
    ]
)


def cloud_modifier(wavelengths: Vector, up: float, clearness: float) -> Vector:
    """The cloudy spectrum over a clear one of the same power (eq. B.36)."""
    a1, a2, b1, b2, c1, c2 = SEDES2[:, 1:].T
    bands = a1 + a2 / up + (b1 + b2 / up) * clearness + (c1 + c2 / up) * clearness**2
    return np.interp(wavelengths, SEDES2[:, 0], bands.clip(0))


def clear_spectra() -> tuple[Vector, Matrix]:
    """Wavelengths in nm, and the global horizontal spectrum at each of UPS, in ASTM G173's air."""
    from pvlib import atmosphere, spectrum

    zenith = np.degrees(np.arccos(UPS))
    sky = spectrum.spectrl2(
        apparent_zenith=zenith,
        aoi=zenith,
        surface_tilt=0.0,
        ground_albedo=0.2,
        surface_pressure=101_325.0,
        relative_airmass=atmosphere.get_relative_airmass(zenith),
        precipitable_water=1.42,
        ozone=0.34,
        aerosol_turbidity_500nm=0.084,
        dayofyear=93,
    )
    return np.asarray(sky["wavelength"]), np.asarray(sky["poa_global"]).T


@cache
def efficacies() -> Tensor:
    """UPS × CLEARNESSES × (EYE, CELL): what a watt of light is worth (eqs. 3.36 and 3.72)."""
    from pvlib.spectrum import get_example_spectral_response

    wavelengths, spectra = clear_spectra()
    eye = np.exp(-0.5 * ((wavelengths - PHOTOPIC_PEAK) / PHOTOPIC_WIDTH) ** 2)
    responses = np.array([eye, get_example_spectral_response(wavelengths)])
    modifiers = np.array([[cloud_modifier(wavelengths, up, k) for k in CLEARNESSES] for up in UPS])
    cloudy = (spectra[:, None] * modifiers)[:, :, None]
    table = np.trapezoid(cloudy * responses, wavelengths) / np.trapezoid(cloudy, wavelengths)
    return table / np.asarray(table)[REFERENCE]


@kernel
def efficacy(table: Tensor, up: float, clearness: float, response: int) -> float:
    """The nearest entry of `efficacies()`."""
    i = min(max((up - UPS[0]) / (UPS[1] - UPS[0]), 0.0), len(UPS) - 1.0)
    j = min(max(clearness / CLEARNESSES[1], 0.0), len(CLEARNESSES) - 1.0)
    return table[int(i + 0.5), int(j + 0.5), response]
