package radios

import (
	"cmp"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/sim"
)

// Alone returns an air that one radio has to itself, but for primary users, and the Opener of that radio.
func Alone(around config.SimulatedAir, clock sdr.Clock) (*sim.Air, Opener, error) {
	const name = "the radio"
	scene := sim.Scene{
		Seed:   around.Seed,
		Radios: []sim.Radio{{Name: name, Profile: cmp.Or(sim.Profile(around.Radio), sim.USRP)}},
	}
	for _, p := range around.Primaries {
		// Their power is given as received, so the path loses nothing.
		scene.Primaries, scene.Losses = append(scene.Primaries, Primary(p)), append(scene.Losses, sim.Loss{From: p.Name, To: name})
	}
	air, err := sim.NewAir(scene, clock)
	if err != nil {
		return nil, nil, err
	}
	return air, On(air, name), nil
}

// On returns the Opener of one of the air's radios.
func On(air *sim.Air, name string) Opener {
	return func(s sdr.Settings) (sdr.Device, error) { return incurable(air.Open(name, s)) }
}

// Primary puts a configured primary user into the simulator's terms.
func Primary(p config.Primary) sim.Primary {
	primary := sim.Primary{
		Name: p.Name, Position: p.Position, Band: p.Band, Power: p.Power, Kind: sim.Kind(p.Kind),
		MeanOn: p.MeanOn, MeanOff: p.MeanOff,
		Burst: p.Burst, Interval: p.Interval, Jitter: p.Jitter, Load: p.Load, CarrierSense: p.CarrierSense,
	}
	for _, busy := range p.Busy {
		primary.Busy = append(primary.Busy, sim.Span(busy))
	}
	for _, on := range p.On {
		primary.Schedule = append(primary.Schedule, sim.Span(on))
	}
	if len(p.On) == 0 && p.MeanOn == 0 {
		primary.Schedule = []sim.Span{{To: sim.Forever}}
	}
	return primary
}

// Calibrate fills the gaps in a simulated radio's calibration with the truth,
// which the simulator knows.
func Calibrate(cfg *config.Config, open Opener) error {
	device, err := open(Settings(cfg))
	if err != nil {
		return err
	}
	truth, cal := device.Info().Nominal, &cfg.Calibration
	cal.RXFullScale, cal.TXFullScale = cmp.Or(cal.RXFullScale, &truth.RX), cmp.Or(cal.TXFullScale, &truth.TX)
	return device.Close()
}
