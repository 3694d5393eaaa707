"""Units of length, as the formats spell them."""

INCH = 25.4  # in millimeters, as are all below
_SPELLINGS = {
    1e-9: ("picometer", "pm"),
    1e-7: (
        "angstrom",
        "Angstrom",
        "\N{LATIN CAPITAL LETTER A WITH RING ABOVE}",
        "\N{ANGSTROM SIGN}",
    ),
    1e-6: ("nanometer", "nanometers", "nm"),
    1e-3: (
        *("micrometer", "micrometers", "micron", "microns", "um"),
        *("\N{MICRO SIGN}m", "\N{GREEK SMALL LETTER MU}m"),
    ),
    1: ("millimeter", "millimeters", "mm"),
    10: ("centimeter", "cm"),
    INCH: ("inch", "inches", "in"),
    100: ("decimeter", "dm"),
    1e3: ("meter", "m"),
    1e6: ("kilometer", "km"),
}
MILLIMETERS = {name: size for size, names in _SPELLINGS.items() for name in names}
