"""An auction on the demo study, with synthetic offers."""

import numpy as np
import pandas as pd

from elcc.config.examples.files import table_text

AUCTION = """\
# A capacity auction on the synthetic study in study.toml. The offers and the demand curve are invented.
#
#     elcc clear auction.toml --out auction

name = "Demo auction (synthetic data)"
study = "study.toml"                 # or surface = "surface.csv", a grid of class MW and elcc_mw
offers = "offers.csv"                # prices are per MW of nameplate; class "firm" is UCAP already
demand_curve = "demand.csv"          # straight lines between points

# The study's own units stay in service, so the auction buys only what they lack: about 3,300 MW.
firm_includes_units = false

# The comparison fixes each class's rating at its average ELCC in the study's portfolio. To use your own:
# [fixed_ratings]
# solar = 0.45
"""

DEMAND = """\
ucap_mw,price_per_mw_day
3100,450
3350,225
3700,0
"""

# Number of offers, their total MW, the range of their prices, and the floor that the cheapest four hold.
SUPPLY = {
    "wind": (10, 2_000, 5, 60, None),
    "solar": (16, 4_000, 5, 110, 0.8),
    "storage_4h": (12, 2_400, 40, 220, None),
    "firm": (10, 1_500, 120, 420, None),
}


def auction_files(rng: np.random.Generator) -> dict[str, str]:
    rows = []
    for name, (count, total_mw, cheapest, dearest, floor) in SUPPLY.items():
        sizes_mw = rng.dirichlet(np.full(count, 8.0)) * total_mw
        for number, (mw, price) in enumerate(
            zip(sizes_mw, np.linspace(cheapest, dearest, count), strict=True)
        ):
            rows.append(
                (f"{name}_{number + 1:02d}", name, round(mw), round(price), floor if number < 4 else None)
            )
    offers = pd.DataFrame(rows, columns=["offer", "class", "mw", "price_per_mw_day", "floor_rating"])
    return {"auction.toml": AUCTION, "offers.csv": table_text(offers), "demand.csv": DEMAND}
