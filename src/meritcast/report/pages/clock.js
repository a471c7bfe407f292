// Keeps a page true as time passes: its words, alerts, gates and instructions follow the viewer's
// clock, and the page says when a run has written a newer one.
"use strict";

const [MINUTE, HOUR, DAY] = [60e3, 3600e3, 86400e3];
const each = (selector, update) => document.querySelectorAll(selector).forEach(update);
const since = (time) => Date.now() - Date.parse(time);
const counted = (count, unit) => `${count.toLocaleString("en")} ${unit}${count === 1 ? "" : "s"}`;

function dayWord({ date, zone }) {
  const parts = new Intl.DateTimeFormat("en", { timeZone: zone }).formatToParts(Date.now());
  const { year, month, day } = Object.fromEntries(parts.map((part) => [part.type, part.value]));
  const ahead = (Date.parse(date) - Date.UTC(year, month - 1, day)) / DAY;
  const near = { "-1": "Yesterday, ", 0: "Today, ", 1: "Tomorrow, " };
  return near[ahead] ?? (ahead < 0 ? `${counted(-ahead, "day")} ago, ` : "");
}

function age(time) {
  const hours = Math.floor(since(time) / HOUR);
  if (hours < 1) return "";
  return `The forecast is ${hours < 48 ? counted(hours, "hour") : counted(Math.round(hours / 24), "day")} old.`;
}

// A market that is not live states its own time.
const nowOf = (element) => (element.dataset.now ? Date.parse(element.dataset.now) : Date.now());

function timeLeft(left) {
  const [hours, minutes] = [Math.floor(left / HOUR), Math.floor((left % HOUR) / MINUTE)];
  if (!hours) return minutes ? counted(minutes, "minute") : "under a minute";
  return minutes && hours < 10 ? `${hours} h ${minutes} min` : counted(hours, "hour");
}

function followGates(gates) {
  for (const gate of gates.querySelectorAll("[data-closes]")) {
    const left = Date.parse(gate.dataset.closes) - nowOf(gates);
    if (left < 0) gate.remove();
    else gate.querySelector(".left").textContent = `, in ${timeLeft(left)}`;
  }
  const orders = gates.firstElementChild.querySelector(".placing:not(.shown)");
  if (orders) Object.assign(orders, { open: true, className: "placing shown" });
}

function followInstructions(doing) {
  const [nowLine, nextLine, script] = doing.children;
  const now = nowOf(doing);
  const [first, second] = JSON.parse(script.textContent).filter(([, end]) => Date.parse(end) > now);
  const hasBegun = first && Date.parse(first[0]) <= now;
  const next = hasBegun ? second : first;
  nowLine.textContent = hasBegun ? `Now, until ${first[3]}: ${first[4]}.` : "Now: no plan covers this time.";
  nextLine.textContent = next ? `Next, from ${next[2]}: ${next[4]}.` : "";
}

function countAlerts(mark) {
  const timelines = [...document.querySelectorAll("[data-market]")];
  const own = timelines.find((timeline) => timeline.dataset.market === mark.dataset.alertsOf);
  const count = own.querySelectorAll(".notice").length;
  mark.textContent = count ? counted(count, "alert") : "";
}

// A page may not read files, but it may run a script. That script calls `newest`.
const banner = document.getElementById("newer");

function askForNewer() {
  if (document.hidden || banner.firstChild) return;
  const script = document.createElement("script");
  script.src = `${banner.dataset.address}?${Date.now()}`;
  script.onload = script.onerror = () => script.remove();
  document.head.append(script);
}

function newest(stamp) {
  if (stamp === banner.dataset.stamp || banner.firstChild) return;
  banner.innerHTML = '<p class="notice">There is a newer report, and its plans may differ. <button type="button">Show it</button></p>';
  banner.querySelector("button").addEventListener("click", () => location.reload());
}

function follow() {
  each(".timeline script", (later) => {
    if (since(later.dataset.from) < 0) return;
    later.parentElement.firstElementChild.innerHTML = JSON.parse(later.textContent);
    later.remove();
  });
  each("[data-due]", (alert) => {
    const hours = Math.round(since(alert.dataset.due) / HOUR).toLocaleString("en");
    alert.firstChild.textContent = alert.firstChild.textContent.replace(/[\d,]+(?= hours overdue)/, hours);
  });
  each("[data-alerts-of]", countAlerts);
  each(".gates", followGates);
  each(".doing", followInstructions);
  each("[data-date]", (word) => (word.textContent = dayWord(word.dataset)));
  each("[data-issued]", (note) => (note.textContent = age(note.dataset.issued)));
  each("[data-trained]", (cell) => {
    cell.textContent = `${Math.max(since(cell.dataset.trained) / DAY, 0).toFixed(1)} d`;
  });
}

follow();
setInterval(follow, MINUTE / 4);
setInterval(askForNewer, location.protocol === "file:" ? MINUTE : MINUTE / 4);
for (const update of [follow, askForNewer]) document.addEventListener("visibilitychange", update);
addEventListener("focus", askForNewer);
