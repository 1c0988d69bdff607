"""Tables of luminous intensity, and the IES and LDT files that hold them."""
