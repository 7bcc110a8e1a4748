"""How many crews does it take to walk every cable of a feeder, and be back at the transformer, within 900 m each?"""

from pathlib import Path

import subtreecover as sc

feeder = sc.read_tree(Path(__file__).with_name("feeder.csv"))

for crews, cover in sc.sweep(feeder, range(1, 7), gap=0.005).items():
    print(f"crews: {crews}, longest walk: {cover.longest_tour:7.2f} m, at best {2 * cover.lower_bound:7.2f} m")

fleet = sc.fewest_tours(feeder, max_weight=900 / 2)  # a walk is twice as long as its subtree weighs
sc.verify(feeder, fleet)
print(f"\n{fleet.num_tours} crews keep within 900 m ({fleet.status}):")
for load, buses in zip(fleet.loads, fleet.subtrees, strict=True):
    print(f"  {2 * load:.2f} m, {len(buses)} buses")
