"""Units of length, as the formats spell them."""

INCH = 25.4  # in millimeters, as are all below
_SPELLINGS = {
    1e-7: ("angstrom", "Å"),
    1e-6: ("nanometer", "nm"),
    1e-3: ("micrometer", "micron", "microns", "um", "µm", r"\u00B5m"),
    1: ("millimeter", "mm"),
    10: ("centimeter", "cm"),
    1e3: ("meter", "m"),
}
MILLIMETERS = {name: size for size, names in _SPELLINGS.items() for name in names}
