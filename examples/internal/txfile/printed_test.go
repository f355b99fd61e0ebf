package txfile

import (
	"testing"

	"github.com/hbslib/go-hbs/segment"
)

func TestPrintedTables(t *testing.T) {
	for name, content := range map[string]string{
		"psql":      " size | value \n------+-------\n  225 |     5\n  188 |     7\n(2 rows)\n\nTime: 0.412 ms\n",
		"psql -A":   "size|value\n225|5\n188|7\n(2 Zeilen)\n",
		"MySQL":     "+------+-------+\n| size | value |\n+------+-------+\n|  225 |     5 |\n|  188 |     7 |\n+------+-------+\n2 rows in set (0.00 sec)\n",
		"Markdown":  "| size | value |\n|-:|:---|\n| 225 | 5 |\n| 188 | 7 |\n",
		"two pages": "size|value\n----+-----\n225|5\n(1 row)\nsize|value\n----+-----\n188|7\n(1 row)\n",
	} {
		t.Run(name, func(t *testing.T) {
			readString(content, Options{}).check(t, []segment.Sample{{Value: 5, Size: 225}, {Value: 7, Size: 188}}, 1, "")
		})
	}
}

func TestCodeFences(t *testing.T) {
	b := block(1, 2)
	digits := hexOf(b)
	for _, content := range []string{paperHeader + lines(b, 1, paperRow), lines(b, 1, etl), digits + "\n", digits[:200] + "\n" + digits[200:] + "\n"} {
		readString("```text\n"+content+"```\n", Options{}).check(t, samplesOf(b), 1, "")
	}
}
