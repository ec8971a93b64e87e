"""Which of the paper's claims its own formulas bear out. Give `out=` to get its figures too."""

import fem_swimmer as fs

for claim in fs.paper().claims:
    if not claim["holds"]:
        fs.echo(f"{claim['claim']}: {claim['computed']} (the paper has: {claim['paper']})")
