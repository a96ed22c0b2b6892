package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/coexistd/coexistd/config"
)

func builtInPolicies() []string {
	return []string{"default", "paper", "random", "conservative", "aggressive"}
}

func parseScenarioPolicy(name string) (string, error) {
	if name != config.ExternalPolicy && !slices.Contains(builtInPolicies(), name) {
		return "", fmt.Errorf("unknown policy %q: use %s or external, or give your own program with --command", name, strings.Join(builtInPolicies(), ", "))
	}
	return name, nil
}

// policyFlags replace a scenario's policy.
type policyFlags struct {
	Policy  string  `placeholder:"NAME" help:"Use this policy instead: default, paper, random, conservative, aggressive or external." type:"scenario-policy"`
	Command *string `placeholder:"WORDS" help:"Use your own policy instead, such as \"python3 mine.py\". No shell is involved."`
}

func (f policyFlags) choose(scenario *config.Scenario) (err error) {
	s := &scenario.Zone.Solver
	switch {
	case f.Command != nil && f.Policy != "" && f.Policy != config.ExternalPolicy:
		return fmt.Errorf("--command is a policy of its own, so it cannot go with --policy %s", f.Policy)
	case f.Command != nil:
		s.Policy, s.CommandDir = config.ExternalPolicy, ""
		s.Command, err = splitCommand(*f.Command)
	case f.Policy == config.ExternalPolicy && s.Command == nil:
		return errors.New(`the external policy is a program: give it as in --command "python3 mine.py", or as command in the scenario's [solver]`)
	case f.Policy != "":
		s.Policy = f.Policy
	}
	return err
}

// splitCommand splits at the spaces that are not within quotes. Nothing else has a meaning.
func splitCommand(line string) (words []string, err error) {
	var quote rune
	inWord := false
	for _, r := range line {
		if quote == 0 && unicode.IsSpace(r) {
			inWord = false
			continue
		}
		if !inWord {
			words, inWord = append(words, ""), true
		}
		switch {
		case quote != 0 && r == quote:
			quote = 0
		case quote == 0 && (r == '"' || r == '\''):
			quote = r
		default:
			words[len(words)-1] += string(r)
		}
	}
	if quote != 0 {
		return nil, fmt.Errorf("--command %q opens a quote that it does not close", line)
	}
	if len(words) == 0 || words[0] == "" {
		return nil, errors.New(`--command names no program: give it as in "python3 mine.py"`)
	}
	return words, nil
}
