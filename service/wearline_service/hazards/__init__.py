"""A hazard that depends on age and on readings taken at inspections."""
