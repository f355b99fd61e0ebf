// Package stratum lets a stock SHA-256 miner mine sub-blocks over Stratum v1.
//
// To the miner a sub-block is a Bitcoin block whose merkle branch has one more
// step, and a merged branch is one that has only a coinbase. This is solo mining:
// every share is a block, and pays the node's wallet.
package stratum

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/net/netutil"

	"github.com/hbslib/go-hbs/examples/node/internal/work"
)

const (
	maxMiners = 32
	// maxRefused is how many more connections are told at a time that the node is full.
	// Each is closed after a second.
	maxRefused = 256
	maxLine    = 4096
	// A connection gets this long to start mining, and a miner to take a message.
	patience = 10 * time.Second
)

var errFull = fmt.Errorf("the node is full: it takes %d miners at a time", maxMiners)

// A Server is the settings for [Server.Serve]. All are required.
type Server struct {
	Work  *work.Source
	PayTo []byte
	Log   *slog.Logger
}

// Serve takes miners until ctx ends, and then closes the listener.
func (s Server) Serve(ctx context.Context, listener net.Listener) {
	listener = netutil.LimitListener(listener, maxMiners+maxRefused)
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	var sessions sync.WaitGroup
	defer sessions.Wait()
	var miners atomic.Int32 // only this goroutine adds to it
	for serial := uint32(0); ; serial++ {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil { // such as too many open files
			s.Log.Warn("cannot accept a miner", "reason", err.Error())
			time.Sleep(time.Second)
			continue
		}
		miner := &session{Server: s, conn: conn, extraNonce1: serial, seated: miners.Load() < maxMiners, versionMask: versionMask}
		if miner.seated {
			miners.Add(1)
		}
		sessions.Go(func() {
			err := miner.run(ctx)
			if miner.seated {
				miners.Add(-1)
			}
			s.Log.Info("miner left", "address", conn.RemoteAddr().String(), "reason", err.Error())
		})
	}
}
