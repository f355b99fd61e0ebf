package stratum

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"

	"github.com/hbslib/go-hbs/examples/node/internal/work"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/mining"
)

const extraNonce2Size = hbs.ExtraNonceSize / 2

// submit takes worker, job, extra nonce, time, nonce and perhaps version bits.
func (s *session) submit(r request) failure {
	template := s.jobs.find(r.text(1))
	if template == nil {
		return fail(codeStale, "job not found")
	}
	earnings, err := s.solution(template, r)
	if err == nil {
		err = s.Work.Submit(earnings)
	}
	switch {
	case errors.Is(err, hbs.ErrWork):
		return fail(codeLowWork, "low difficulty share")
	case errors.Is(err, work.ErrDuplicate):
		return fail(codeDuplicate, "%v", err)
	case errors.Is(err, work.ErrStale):
		return fail(codeStale, "%v", err)
	case err != nil:
		return fail(codeOther, "%v", err)
	}
	return nil
}

func (s *session) solution(template *work.Job, r request) (none mining.Earnings, _ error) {
	// The extra nonce is bytes and not a number, so a short one could be padded at either end.
	extra, err := hex.DecodeString(r.text(2))
	if err != nil || len(extra) != extraNonce2Size {
		return none, fmt.Errorf("want the extra nonce as %d hex digits", 2*extraNonce2Size)
	}
	header := template.Header
	seconds, timeErr := parseWord("the time", r.param(3))
	nonce, nonceErr := parseWord("the nonce", r.param(4))
	if err := cmp.Or(timeErr, nonceErr); err != nil {
		return none, err
	}
	header.SetTime(seconds)
	header.SetNonce(nonce)
	if r.param(5) != nil {
		version, err := parseWord("the version bits", r.param(5))
		if err != nil {
			return none, err
		}
		if version&^s.versionMask != 0 {
			return none, fmt.Errorf("version bits %08x are outside the mask %08x", version, s.versionMask)
		}
		header.SetVersion(header.Version()&^int32(s.versionMask) | int32(version))
	}
	return template.Earn(work.ExtraNonce(append(binary.BigEndian.AppendUint32(nil, s.extraNonce1), extra...)), header)
}

// parseWord reads a number of 32 bits, with its leading zeros or without.
func parseWord(name string, param any) (uint32, error) {
	text, _ := param.(string)
	word, err := strconv.ParseUint(text, 16, 32)
	if err != nil {
		return 0, fmt.Errorf("want %s as up to 8 hex digits", name)
	}
	return uint32(word), nil
}
