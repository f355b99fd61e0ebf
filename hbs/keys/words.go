package keys

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/blinklabs-io/go-bip39"
	"golang.org/x/text/unicode/norm"
)

// Words returns the English words of BIP 39 for 16, 20, 24, 28 or 32 bytes from crypto/rand.
func Words(entropy []byte) (string, error) {
	words, err := bip39.NewMnemonic(entropy)
	if err != nil {
		return "", fmt.Errorf("%w: %d bytes of entropy, want 16, 20, 24, 28 or 32", ErrSeed, len(entropy))
	}
	return words, nil
}

var wordOrNumber = regexp.MustCompile(`[\pL\pM]+|\d+`)

// ParseWords checks words as people write them down, and returns them as [Words] does. Case,
// spacing and punctuation do not matter. If each word follows its number, they may come in any
// order, as they do when a card with two columns is read line by line.
func ParseWords(text string) (string, error) {
	const fewest, most, step, longest = 12, 24, 3, 1 << 16
	if len(text) > longest {
		return "", fmt.Errorf("%w: %d bytes, want at most 24 words", ErrSeed, len(text))
	}
	words, err := inOrder(wordOrNumber.FindAllString(strings.ToLower(norm.NFKD.String(text)), -1))
	if err != nil {
		return "", err
	}
	for i, word := range words {
		if _, ok := bip39.GetWordIndex(word); !ok {
			return "", fmt.Errorf("%w: word %d is not in the English list of BIP 39", ErrSeed, i+1)
		}
	}
	if n := len(words); n < fewest || n > most || n%step != 0 {
		return "", fmt.Errorf("%w: %d words, want 12, 15, 18, 21 or 24", ErrSeed, n)
	}
	if text = strings.Join(words, " "); !bip39.IsMnemonicValid(text) {
		return "", fmt.Errorf("%w: the checksum is wrong, so a word is mistyped or out of order", ErrSeed)
	}
	return text, nil
}

// inOrder goes by the numbers, if there are any. The checksum alone passes one wrong order in 16.
func inOrder(tokens []string) ([]string, error) {
	if len(tokens) == 0 || !strings.ContainsAny(tokens[0], "0123456789") {
		return tokens, nil
	}
	words := make([]string, (len(tokens)+1)/2)
	for i := 0; i < len(tokens); i += 2 {
		number, err := strconv.Atoi(tokens[i])
		if err != nil || number < 1 || number > len(words) || words[number-1] != "" || i+1 == len(tokens) {
			return nil, fmt.Errorf("%w: want words alone, or each after a number of its own from 1 to the last", ErrSeed)
		}
		words[number-1] = tokens[i+1]
	}
	return words, nil
}
