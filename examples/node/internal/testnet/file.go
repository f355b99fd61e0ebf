package testnet

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/netfile"
)

// ReadFile returns the network in a file.
func ReadFile(path string) (Spec, error) {
	file, err := os.Open(path)
	if err != nil {
		return Spec{}, err
	}
	defer file.Close() //nolint:errcheck // it was only read
	text, err := io.ReadAll(io.LimitReader(file, netfile.MaxBytes+1))
	if err != nil {
		return Spec{}, err
	}
	s, err := FromFile(text)
	if err != nil {
		return Spec{}, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

// FromFile returns the network in a file's text.
func FromFile(text []byte) (Spec, error) {
	rules, _, err := netfile.Decode(text)
	if err != nil {
		return Spec{}, err
	}
	p := rules.Params()
	s := Spec{
		Structure: p.Structure, Levels: rules.FirstRound().Levels(), Interval: int(p.Policy.Interval / time.Second),
		Name: p.Name, Genesis: rules.Genesis(), File: string(text),
	}
	if p.Spend == hbs.HomeShard {
		s.Spend, s.MaxLevels = HomeShard, p.Tree.Levels()
	}
	return s, nil
}

// Launched reports whether the network has a file, and so no faucet.
func (s Spec) Launched() bool { return s.Genesis != Spec{}.Genesis }

// Same reports whether two specs have one network. Its files may differ in seeds and in advice.
func (s Spec) Same(other Spec) bool {
	s.File = other.File
	return s == other
}

// Seeds returns the addresses of the nodes that the network's file names.
func (s Spec) Seeds() []string {
	_, seeds, _ := netfile.Decode([]byte(s.File)) // the built-in network has none
	return seeds
}
