package stratum

// versionMask is the bits of the version that BIP 320 leaves to miners.
const versionMask = 0x1fffe000

// configure answers mining.configure by BIP 310. Each extension that is asked
// for gets true, false if it is unknown, or a message if its parameters are bad.
func (s *session) configure(r request) (any, failure) {
	extensions, ok := r.param(0).([]any)
	if !ok {
		return nil, fail(codeOther, "want a list of extensions and a map of their parameters")
	}
	parameters, _ := r.param(1).(map[string]any)
	results := make(map[string]any)
	for _, extension := range extensions {
		switch code, _ := extension.(string); code {
		case "version-rolling":
			if results[code] = s.setVersionMask(parameters["version-rolling.mask"]); results[code] == true {
				results["version-rolling.mask"] = hexWord(s.versionMask)
			}
		case "minimum-difficulty":
			results[code] = s.setLeastDifficulty(parameters["minimum-difficulty.value"])
		case "subscribe-extranonce": // it never changes, so there is nothing to send
			results[code] = true
		default:
			results[code] = false
		}
	}
	return results, nil
}

func (s *session) setVersionMask(parameter any) (result any) {
	if parameter == nil {
		parameter = "ffffffff"
	}
	mask, err := parseWord("version-rolling.mask", parameter)
	if err != nil {
		return err.Error()
	}
	s.versionMask = mask & versionMask
	return true
}

func (s *session) setLeastDifficulty(parameter any) (result any) {
	difficulty, ok := parameter.(float64)
	if !ok || difficulty < 0 {
		return "want minimum-difficulty.value as a number from 0"
	}
	s.leastDifficulty = difficulty
	return true
}
