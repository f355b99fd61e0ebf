// Package localnet runs nodes as separate processes on loopback, for the demo,
// the benchmark and the tests. Each is this very program, started with "run".
package localnet

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/hbslib/go-hbs/examples/node/internal/api"
)

// Ready is the one line of JSON that a node prints, once it listens.
type Ready struct {
	ID      peer.ID    `json:"id"`
	Peer    string     `json:"peer"` // for the -peer flag of others
	HTTP    api.Client `json:"http"`
	Stratum string     `json:"stratum,omitempty"`
	AuxPoW  string     `json:"auxpow,omitempty"`
	Wallet  string     `json:"wallet"`
}

// A Process is a running node.
type Process struct {
	Ready
	Dir string

	command *exec.Cmd
	// The node stops when its input is closed, so also if this process is killed.
	leash  io.Closer
	exited chan struct{}
}

// Start runs a node in a folder, on free ports, and waits until it listens.
func Start(ctx context.Context, dir string, flags ...string) (*Process, error) {
	p, output, err := launch(dir, flags)
	if err != nil {
		return nil, err
	}
	defer output.Close() //nolint:errcheck // it was only read
	defer context.AfterFunc(ctx, p.Kill)()
	line, err := bufio.NewReader(output).ReadBytes('\n')
	if err == nil {
		err = json.Unmarshal(line, &p.Ready)
	}
	if err != nil {
		p.Kill()
		log, _ := os.ReadFile(p.LogFile())
		log = bytes.TrimSpace(log)
		return nil, fmt.Errorf("a node did not start (%v): %s", p.command.ProcessState, log[bytes.LastIndexByte(log, '\n')+1:])
	}
	return p, nil
}

func launch(dir string, flags []string) (*Process, io.ReadCloser, error) {
	program, err := os.Executable()
	if err != nil {
		return nil, nil, err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, nil, err
	}
	args := append([]string{"run", "-data", dir, "-listen", "127.0.0.1:0", "-http", "127.0.0.1:0", "-log-json", "-leash"}, flags...)
	p := &Process{Dir: dir, command: exec.Command(program, args...), exited: make(chan struct{})}
	log, err := os.OpenFile(p.LogFile(), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return nil, nil, err
	}
	defer log.Close() //nolint:errcheck // the node has its own copy
	p.command.Stderr = log
	if p.leash, err = p.command.StdinPipe(); err != nil {
		return nil, nil, err
	}
	output, err := p.command.StdoutPipe()
	if err != nil {
		return nil, nil, err
	}
	if err := p.command.Start(); err != nil {
		return nil, nil, err
	}
	go func() {
		_ = p.command.Wait() // ProcessState has the outcome
		close(p.exited)
	}()
	return p, output, nil
}

// LogFile returns the path of the node's log, which has lines of JSON.
func (p *Process) LogFile() string { return filepath.Join(p.Dir, "log.jsonl") }

// Kill ends the node at once, with SIGKILL.
func (p *Process) Kill() {
	_ = p.command.Process.Kill() // it may have ended already
	<-p.exited
}

// Stop ends the node in good order, and reports whether it left without an error.
func (p *Process) Stop() error {
	_ = p.leash.Close() // it may have ended already
	select {
	case <-p.exited:
	case <-time.After(time.Minute):
		p.Kill()
	}
	if state := p.command.ProcessState; !state.Success() {
		return fmt.Errorf("the node in %s ended with %v", p.Dir, state)
	}
	return nil
}

// CPU returns the processor time that a node used, once it has ended.
func (p *Process) CPU() time.Duration {
	<-p.exited
	return p.command.ProcessState.UserTime() + p.command.ProcessState.SystemTime()
}
