// The source of thermostat.pdf: a made-up product, laid out as labs do. One printed density is wrong on purpose.
#set document(title: "RF exposure evaluation", date: none)
#set page(paper: "a4", footer: context align(center, counter(page).display("1 / 1", both: true)))
#set text(size: 10pt)
#set table(stroke: 0.5pt, fill: (_, row) => if row == 0 { luma(230) })

= RF exposure evaluation

#table(
  columns: (5cm, 10cm), fill: none,
  [Product name], [Room thermostat],
  [Model], [RT-20],
  [Power supply], [24 V AC, 120 mA],
  [Antenna gain], [Wi-Fi and Bluetooth: 2.5 dBi \ Z-Wave: -1 dBi],
)

The thermostat is fixed to a wall, with a separation distance of at least 20 cm from any person.

== Limits for the general population

#table(
  columns: 3,
  [Frequency range (MHz)], [Power density (mW/cm²)], [Averaging time (minutes)],
  [30-300], [0.2], [30],
  [300-1500], [f/1500], [30],
  [1500-100,000], [1.0], [30],
)

#pagebreak()

== Results

#table(
  columns: 5,
  [Mode], [Frequency (MHz)], [Tune-up power (dBm)], [Power density (mW/cm²)], [Limit (mW/cm²)],
  [802.11b], [2437], [19 ± 1], [0.0354], [1.0],
  [802.11n HT20], [2437], [17 ± 1], [0.0126], [1.0],
  [Bluetooth LE], [2440], [7 ± 1], [0.0022], [1.0],
  [Z-Wave], [908.4], [12 ± 1], [0.0032], [0.606],
)

Wi-Fi and Z-Wave can transmit simultaneously. Bluetooth and Z-Wave can transmit simultaneously.
