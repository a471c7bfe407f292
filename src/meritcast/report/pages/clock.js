// Keeps a page true as time passes: its day words, its ages and its alerts follow the viewer's clock.
"use strict";

const [HOUR, DAY] = [3600e3, 86400e3];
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

function follow() {
  each(".timeline script", (later) => {
    if (since(later.dataset.from) < 0) return;
    later.parentElement.firstElementChild.innerHTML = JSON.parse(later.textContent);
    later.remove();
  });
  each("[data-due]", (alert) => {
    const hours = Math.round(since(alert.dataset.due) / HOUR).toLocaleString("en");
    alert.textContent = alert.textContent.replace(/[\d,]+(?= hours overdue)/, hours);
  });
  each("[data-date]", (word) => (word.textContent = dayWord(word.dataset)));
  each("[data-issued]", (note) => (note.textContent = age(note.dataset.issued)));
  each("[data-trained]", (cell) => {
    cell.textContent = `${Math.max(since(cell.dataset.trained) / DAY, 0).toFixed(1)} d`;
  });
}

follow();
setInterval(follow, 60e3);
document.addEventListener("visibilitychange", follow);
