package chromium

import (
	"cmp"
	"context"
)

// Device describes a viewer's browser. The zero value is a window of 1280 by 720.
type Device struct {
	Width, Height int
	Touch, Dark   bool
	// Script runs in each document before its own scripts.
	Script string
}

// Page is a tab. Scripts and selectors apply to its last frame, which is the page itself if it has no others.
type Page struct {
	browser *Browser
	tab     int
}

// Memory is what a page holds after a garbage collection.
type Memory struct {
	// Heap is JavaScript's, in bytes.
	Heap int
	// Connections counts RTCPeerConnection objects, open or closed.
	Connections int
}

// Open returns an empty page.
func (b *Browser) Open(ctx context.Context, device Device) (*Page, error) {
	p := &Page{browser: b}
	options := map[string]any{
		"viewport": map[string]int{"width": cmp.Or(device.Width, 1280), "height": cmp.Or(device.Height, 720)},
		"hasTouch": device.Touch, "isMobile": device.Touch,
	}
	if device.Dark {
		options["colorScheme"] = "dark"
	}
	return p, b.call(ctx, request{Action: "open", Text: device.Script, Options: options}, &p.tab)
}

func (p *Page) call(ctx context.Context, action, text string, result any) error {
	return p.browser.call(ctx, request{Action: action, Tab: p.tab, Text: text}, result)
}

// Visit loads a URL.
func (p *Page) Visit(ctx context.Context, url string) error { return p.call(ctx, "visit", url, nil) }

// Evaluate decodes the value of a JavaScript expression into result, unless that is nil. It awaits a promise.
func (p *Page) Evaluate(ctx context.Context, expression string, result any) error {
	return p.call(ctx, "evaluate", expression, result)
}

// Click waits until the element can be clicked, and clicks it.
func (p *Page) Click(ctx context.Context, selector string) error {
	return p.call(ctx, "click", selector, nil)
}

// Choose picks an option of a menu by its text.
func (p *Page) Choose(ctx context.Context, selector, label string) error {
	return p.browser.call(ctx, request{Action: "choose", Tab: p.tab, Text: selector, Options: map[string]string{"label": label}}, nil)
}

// Press types a key, named as in KeyboardEvent.key.
func (p *Page) Press(ctx context.Context, key string) error { return p.call(ctx, "press", key, nil) }

// Screenshot writes a PNG file.
func (p *Page) Screenshot(ctx context.Context, path string) error {
	return p.call(ctx, "screenshot", path, nil)
}

// Requests lists the URLs that the page has asked for.
func (p *Page) Requests(ctx context.Context) (urls []string, err error) {
	err = p.call(ctx, "requests", "", &urls)
	return urls, err
}

// Errors lists uncaught exceptions, and errors in the console.
func (p *Page) Errors(ctx context.Context) (messages []string, err error) {
	err = p.call(ctx, "errors", "", &messages)
	return messages, err
}

// Memory collects garbage and measures what is left.
func (p *Page) Memory(ctx context.Context) (m Memory, err error) {
	err = p.call(ctx, "memory", "", &m)
	return m, err
}

// Close closes the tab.
func (p *Page) Close(ctx context.Context) error { return p.call(ctx, "close", "", nil) }
