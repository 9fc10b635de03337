package layer

// The thesis's tables, by resolution and then frame rate. Rates are in kbit/s.
var (
	simulated = cube([][2]int{{176, 144}, {352, 288}, {704, 576}}, [][]float64{
		{60, 90, 120, 150},
		{240, 330, 390, 450},
		{510, 660, 840, 1000},
	}, nil)
	crowdRun = cube([][2]int{{480, 270}, {640, 360}, {960, 540}, {1216, 684}}, [][]float64{
		{666.744, 998.784, 1398.976, 1728.728, 1880.560},
		{1574.664, 2366.456, 3387.744, 4278.872, 4734.536},
		{2611.416, 3888.736, 5505.488, 7051.904, 8026.320},
		{4066.880, 5999.528, 8370.544, 10669.000, 12320.000},
	}, [][]float64{
		{0.7838, 0.6141, 0.4276, 0.2345, 0.1170},
		{0.7635, 0.5816, 0.3874, 0.1730, 0.0318},
		{0.7580, 0.5734, 0.3803, 0.1635, 0.0123},
		{0.7605, 0.5762, 0.3846, 0.1676, 0.0000},
	})
)

func cube(sizes [][2]int, rates, ratings [][]float64) (table Table) {
	for d, size := range sizes {
		for t, rate := range rates[d] {
			l := Layer{Position: at(d, t), Rate: rate, Width: size[0], Height: size[1]}
			if ratings != nil {
				l.Rating = ratings[d][t]
			}
			table = append(table, l)
		}
	}
	return table
}

func at(d, t int) Position { return Position{D: d, T: t} }

func (t Table) upTo(rate float64) Table { return t.Keep(func(l Layer) bool { return l.Rate <= rate }) }
