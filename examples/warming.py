"""Find when the world warmed, print the findings and save the figure."""

from skmultiscale import MultiscaleTrendTest
from skmultiscale.datasets import load_global_temperature

temperature = load_global_temperature().rename("Anomaly (°C)")
test = MultiscaleTrendTest().fit(temperature)

print(test.summary())
print(test.findings_[["start", "end", "direction", "noise"]])
test.plot().figure_.savefig("warming.png", dpi=150)
print("The figure is in warming.png.")
