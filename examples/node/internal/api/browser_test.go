package api_test

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/examples/node/internal/api"
	nt "github.com/hbslib/go-hbs/examples/node/internal/nodetest"
)

// A browser is one tab of headless Chromium, driven over the DevTools protocol:
// messages of JSON, each ended by a zero byte, on two pipes.
type browser struct {
	t        *testing.T
	commands *os.File
	replies  *bufio.Reader
	serial   int
	session  string
	screen   screen
	problems []string // exceptions of the page's scripts
}

func openBrowser(t *testing.T) *browser {
	program, err := exec.LookPath("chromium")
	if err != nil {
		t.Skip("no chromium on PATH")
	}
	flags := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
		"--remote-debugging-pipe",
	}
	if os.Geteuid() == 0 {
		flags = append(flags, "--no-sandbox") // it does not start as root otherwise
	}
	// Its child processes may still write here as it ends, which t.TempDir would mind.
	profile := nt.Must(os.MkdirTemp("", "chromium-"))
	commandsOut, commandsIn, err := os.Pipe()
	require.NoError(t, err)
	repliesOut, repliesIn, err := os.Pipe()
	require.NoError(t, err)
	ctx, cancel := context.WithTimeout(context.Background(), 2*nt.Patience)
	chromium := exec.CommandContext(ctx, program, append(flags, "--user-data-dir="+profile)...)
	chromium.ExtraFiles = []*os.File{commandsOut, repliesIn}
	require.NoError(t, chromium.Start())
	require.NoError(t, repliesIn.Close())

	b := &browser{t: t, commands: commandsIn, replies: bufio.NewReader(repliesOut)}
	t.Cleanup(func() {
		defer cancel()
		_ = commandsIn.Close() // at which it quits
		_ = chromium.Wait()
		_ = os.RemoveAll(profile)
		require.Empty(t, b.problems)
	})
	var tab struct{ TargetID, SessionID string }
	b.call("Target.createTarget", object{"url": "about:blank"}, &tab)
	b.call("Target.attachToTarget", object{"targetId": tab.TargetID, "flatten": true}, &tab)
	b.session = tab.SessionID
	b.call("Runtime.enable", nil, nil)
	b.call("Emulation.setFocusEmulationEnabled", object{"enabled": true}, nil)
	return b
}

type object map[string]any

func (b *browser) call(method string, params object, result any) {
	b.t.Helper()
	b.serial++
	command := struct {
		ID      int    `json:"id"`
		Session string `json:"sessionId,omitempty"`
		Method  string `json:"method"`
		Params  object `json:"params,omitempty"`
	}{b.serial, b.session, method, params}
	nt.Must(b.commands.Write(append(nt.Must(json.Marshal(command)), 0)))
	for {
		data, err := b.replies.ReadBytes(0)
		require.NoError(b.t, err)
		var reply struct {
			ID                    int
			Method                string
			Params, Result, Error json.RawMessage
		}
		require.NoError(b.t, json.Unmarshal(data[:len(data)-1], &reply))
		if reply.Method == "Runtime.exceptionThrown" {
			b.problems = append(b.problems, string(reply.Params))
		}
		if reply.ID == b.serial {
			require.Empty(b.t, string(reply.Error), method)
			require.NoError(b.t, json.Unmarshal(reply.Result, &result))
			return
		}
	}
}

// scene runs a subtest in the same tab, since a browser takes long to start.
func (b *browser) scene(name string, play func(*testing.T, *browser)) {
	outer := b.t
	defer func() { b.t = outer }()
	outer.Run(name, func(t *testing.T) {
		b.t = t
		play(t, b)
	})
}

type screen struct{ width, height int }

const pollPeriod = 20 * time.Millisecond

var desktop, phone = screen{1280, 800}, screen{320, 640}

func (b *browser) resize(s screen) {
	b.call("Emulation.setDeviceMetricsOverride", object{"width": s.width, "height": s.height, "deviceScaleFactor": 1, "mobile": s.width < 500}, nil)
	b.screen = s
}

// visit loads a page anew, even if only the part after # differs.
func (b *browser) visit(url string, s screen) {
	b.resize(s)
	b.call("Page.navigate", object{"url": "about:blank"}, nil)
	b.call("Page.navigate", object{"url": url}, nil)
	b.await("true", `location.protocol === "http:" && document.readyState === "complete"`)
}

// click waits for an element, and clicks it once.
func (b *browser) click(selector string) {
	b.t.Helper()
	b.await("true", `((e) => Boolean(e) && e.ariaDisabled !== "true" && !e.click())(document.querySelector(%q))`, selector)
}

// mouseClick is the nth click of a row with a real mouse, on an element that stays in place.
func (b *browser) mouseClick(selector string, nth int) {
	var at struct{ X, Y float64 }
	require.NoError(b.t, json.Unmarshal([]byte(b.run(`((e) => {
		e.scrollIntoView({block: "center"});
		return JSON.stringify(e.getBoundingClientRect());
	})(document.querySelector(%q))`, selector)), &at))
	for _, kind := range []string{"mousePressed", "mouseReleased"} {
		b.call("Input.dispatchMouseEvent", object{"type": kind, "x": at.X + 10, "y": at.Y + 10, "button": "left", "clickCount": nth}, nil)
	}
}

// find types into the page's box.
func (b *browser) find(text string) {
	b.run(`document.querySelector("#query").value = %q; document.querySelector("#find button").click()`, text)
}

// skip moves the page's clock on.
func (b *browser) skip(d time.Duration) {
	b.run(`((now) => { Date.now = () => now() + %d })(Date.now)`, d.Milliseconds())
}

// run returns the value of an expression as text.
func (b *browser) run(format string, args ...any) string {
	var answer struct{ Result struct{ Value any } }
	b.call("Runtime.evaluate", object{"expression": fmt.Sprintf(format, args...), "returnByValue": true, "awaitPromise": true}, &answer)
	return fmt.Sprint(answer.Result.Value)
}

func (b *browser) await(want, format string, args ...any) {
	b.t.Helper()
	require.NoError(b.t, api.Poll(nt.Context(b.t), func() error {
		if found := b.run(format, args...); found != want {
			return fmt.Errorf("%s is %s, want %s, on this page:\n%s", fmt.Sprintf(format, args...), found, want, b.run("document.body.innerText"))
		}
		return nil
	}))
}

func (b *browser) awaitText(selector, part string) {
	b.t.Helper()
	b.await("true", "document.querySelector(%q).innerText.includes(%q)", selector, part)
}

func (b *browser) awaitNoNotice(part string) {
	b.t.Helper()
	b.await("false", `document.querySelector("#notices").innerText.includes(%q)`, part)
}

// awaitInView wants all of an element on the screen, and nothing that scrolls sideways.
func (b *browser) awaitInView(selector string) {
	b.t.Helper()
	b.await("true", `((e) => {
		const box = e.getBoundingClientRect();
		return box.height > 0 && box.top >= 0 && box.bottom <= innerHeight && e.contains(document.elementFromPoint(box.x + box.width / 2, box.y + 5));
	})(document.querySelector(%q))`, selector)
	b.await(fmt.Sprint(b.screen.width), "innerWidth")
	b.await("true", `[...document.querySelectorAll("html, .card, .shard")].every((e) => e.scrollWidth <= e.clientWidth)`)
	b.await("true", `[...document.querySelectorAll(".shard")].every((e) => e.scrollHeight <= e.clientHeight)`)
}

func (b *browser) awaitCount(selector string, want int) {
	b.t.Helper()
	b.await(fmt.Sprint(want), "document.querySelectorAll(%q).length", selector)
}

// screenshot saves pictures of both screens, light and dark, if $SCREENSHOTS names a folder.
func (b *browser) screenshot(name string) {
	dir := os.Getenv("SCREENSHOTS")
	if dir == "" {
		return
	}
	defer b.resize(b.screen)
	for _, s := range []screen{desktop, phone} {
		b.resize(s)
		for _, scheme := range []string{"dark", "light"} {
			b.call("Emulation.setEmulatedMedia", object{"features": []object{{"name": "prefers-color-scheme", "value": scheme}}}, nil)
			b.run(`new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))`)
			var picture struct{ Data []byte }
			b.call("Page.captureScreenshot", object{"captureBeyondViewport": true}, &picture)
			require.NoError(b.t, os.WriteFile(filepath.Join(dir, fmt.Sprintf("%s-%d-%s.png", name, s.width, scheme)), picture.Data, 0o644))
		}
	}
}
