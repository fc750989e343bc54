package main

import (
	"time"

	"github.com/schollz/progressbar/v3"
)

// barDelay keeps quick jobs from flashing a bar.
const barDelay = 150 * time.Millisecond

// progress is a bar on standard error. A nil *progress does nothing.
type progress struct {
	console  *console
	label    string
	timeLeft bool
	started  time.Time
	bar      *progressbar.ProgressBar
}

// startProgress returns a bar, or nil unless standard error is a terminal. Ask for the time
// left only when the work will reach its total. The caller must call finish.
func (c *console) startProgress(label string, timeLeft bool) *progress {
	if !c.terminal || c.quiet {
		return nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.bar = &progress{console: c, label: label, timeLeft: timeLeft, started: time.Now()}
	return c.bar
}

// update shows that done of total steps are complete.
func (p *progress) update(done, total int) {
	if p == nil || total <= 0 {
		return
	}
	p.console.mu.Lock()
	defer p.console.mu.Unlock()
	if p.bar == nil {
		p.bar = progressbar.NewOptions(total,
			progressbar.OptionSetWriter(p.console.stderr),
			progressbar.OptionSetDescription(p.label),
			progressbar.OptionSetWidth(24),
			progressbar.OptionShowCount(),
			progressbar.OptionSetElapsedTime(true),
			progressbar.OptionSetPredictTime(p.timeLeft),
			progressbar.OptionThrottle(100*time.Millisecond),
			progressbar.OptionClearOnFinish())
	}
	if time.Since(p.started) < barDelay {
		return
	}
	if p.bar.GetMax() != total {
		p.bar.ChangeMax(total)
	}
	_ = p.bar.Set(min(done, total)) // a bar that cannot be drawn is no reason to stop
}

// finish removes the bar.
func (p *progress) finish() {
	if p == nil {
		return
	}
	p.console.mu.Lock()
	defer p.console.mu.Unlock()
	p.erase()
	p.console.bar = nil
}

// erase clears the bar's line for other text. The console must be locked.
func (p *progress) erase() {
	if p != nil && p.bar != nil {
		_ = p.bar.Clear()
	}
}
