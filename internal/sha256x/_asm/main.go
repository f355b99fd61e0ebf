// Command _asm generates the x86 kernels of package sha256x, from FIPS 180-4 and
// the instruction set manuals. Run it with go generate in the parent folder.
//
// Each kernel has the two entry points that kernel_amd64.go declares: scan and
// compress. Offsets of fields come from go_asm.h, so the Go types remain the
// only description of the layout.
package main

import (
	"flag"
	"log"
	"os"
	"path/filepath"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"
)

// asm receives the instructions of the file being generated.
var asm *build.Context

func main() {
	flags := flag.NewFlagSet("_asm", flag.ExitOnError) // avo fills the default set
	dir := flags.String("dir", "..", "folder to write the .s files to")
	_ = flags.Parse(os.Args[1:]) // exits on error

	for name, emit := range map[string]func(){
		"avx512_amd64.s":   func() { emitVector("AVX512", avx512{interleave: 1}) },
		"avx512x3_amd64.s": func() { emitVector("AVX512x3", avx512{interleave: 3}) },
		"avx2_amd64.s":     func() { emitVector("AVX2", avx2{}) },
		"shani_amd64.s":    emitSHANI,
	} {
		if err := generate(filepath.Join(*dir, name), emit); err != nil {
			log.Fatalf("%s: %v", name, err)
		}
	}
}

func generate(path string, emit func()) error {
	asm = build.NewContext()
	asm.ConstraintExpr("!purego")
	emit()
	file, err := asm.Result()
	if err != nil {
		return err
	}
	file.Includes = append(file.Includes, "go_asm.h")
	if err := pass.Compile.Execute(file); err != nil {
		return err
	}
	text, err := printer.NewGoAsm(printer.Config{Name: "the program in _asm"}).Print(file)
	if err != nil {
		return err
	}
	return os.WriteFile(path, text, 0o644)
}
