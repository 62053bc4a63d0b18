//! Headless Chromium, driven through WebDriver.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

pub struct Browser {
    driver: Child,
    agent: ureq::Agent,
    /// The address of its session.
    url: String,
}

impl Browser {
    pub fn start() -> Browser {
        let mut command = Command::new("chromedriver");
        let mut driver =
            (command.arg("--port=0").stdout(Stdio::piped()).spawn()).expect("chromedriver");
        let mut lines = BufReader::new(driver.stdout.as_mut().expect("a pipe"))
            .lines()
            .map_while(Result::ok);
        let port = lines
            .find_map(|line| Some(line.split_once("successfully on port ")?.1.replace('.', "")));
        let config = ureq::Agent::config_builder()
            .proxy(None)
            .http_status_as_error(false);
        let mut browser = Browser {
            driver,
            agent: config.build().into(),
            url: format!("http://127.0.0.1:{}/session", port.expect("a port")),
        };
        let mut flags = vec![
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-dev-shm-usage",
            "--host-resolver-rules=MAP * ~NOTFOUND",
        ];
        // SAFETY: `geteuid` touches no memory.
        if unsafe { libc::geteuid() } == 0 {
            flags.push("--no-sandbox");
        }
        let wishes =
            json!({"capabilities": {"alwaysMatch": {"goog:chromeOptions": {"args": flags}}}});
        let session = browser.post("", wishes);
        browser.url += &format!("/{}", session["sessionId"].as_str().expect("a session"));
        browser
    }

    fn post(&self, path: &str, body: Value) -> Value {
        let answer = self
            .agent
            .post(format!("{}{path}", self.url))
            .send(body.to_string());
        let text = answer.and_then(|mut answer| answer.body_mut().read_to_string());
        let mut answer: Value = serde_json::from_str(&text.expect("an answer")).expect("JSON");
        assert!(answer["value"]["error"].is_null(), "{answer}");
        answer["value"].take()
    }

    pub fn open(&self, page: &Path) {
        self.post("/url", json!({"url": format!("file://{}", page.display())}));
    }

    /// The value of an expression, in which `$(id)` is an element and `text` the given one.
    pub fn evaluate(&self, expression: &str, text: &str) -> Value {
        let script = format!(
            "const $ = id => document.getElementById(id), [text] = arguments; return {expression}"
        );
        self.post("/execute/sync", json!({"script": script, "args": [text]}))
    }

    pub fn text(&self, id: &str) -> String {
        let text = self.evaluate("$(text).textContent", id);
        text.as_str().expect("text").to_owned()
    }

    pub fn wait_until(&self, condition: &str) {
        let began = Instant::now();
        while self.evaluate(condition, "") != true {
            assert!(
                began.elapsed().as_secs() < 120,
                "not {condition}: {}",
                self.text("status")
            );
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    /// Waits for the run in hand to end, and gives the line of status.
    pub fn end(&self) -> String {
        self.wait_until("!$('run').disabled");
        self.text("status")
    }

    /// Stops the run in hand, fills the boxes, and starts another.
    pub fn run(&self, options: &str, input: &str) {
        self.evaluate("$('stop').click(), $('options').value = text", options);
        self.evaluate("$('input').value = text, $('run').click()", input);
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        _ = self.agent.delete(&self.url).call();
        _ = self.driver.kill();
        _ = self.driver.wait();
    }
}
