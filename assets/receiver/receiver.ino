// Turns miapp's trigger lines into one pin of an Arduino Uno. See docs/receiver.md.
// Tried under the simulator simavr only. Isolation and current limits are the device's job.

#include <avr/sleep.h>
#include <avr/wdt.h>

const uint8_t TRIGGER_PIN = 8;  // not 13, which the bootloader blinks
const unsigned long BAUD = 115200;

const unsigned long SILENCE_MS = 500;
const unsigned long LONGEST_ON_MS = 10200;  // just over miapp's longest pulse
const unsigned long LEAST_OFF_MS = 950;     // just under miapp's shortest rest
const unsigned long QUIET_MS = 5;           // lines with no such pause between them are a backlog

enum Command { GARBAGE, OFF, ON };

bool isOn = false;
bool needsOff = true;  // an ON counts for nothing until an OFF has come

// Only ever subtracted from millis(), which stays right when that rolls over.
unsigned long switchedAt = 0, understoodAt = 0, lastByteAt = 0;

char line[24];
uint8_t length = 0;

// What has come since the last pause.
bool isReceiving = false;
Command lastCommand = GARBAGE;
uint8_t understoodLines = 0;

void setPin(bool on) {
  if (on != isOn) {
    digitalWrite(TRIGGER_PIN, on ? HIGH : LOW);
    isOn = on;
    switchedAt = millis();
  }
}

void cutOff() {
  setPin(false);
  needsOff = true;
}

Command parseLine() {
  if (length == 3 && memcmp(line, "OFF", 3) == 0) return OFF;
  if (length < 4 || length == sizeof line || memcmp(line, "ON ", 3) != 0) return GARBAGE;
  // A class is in small letters, so half a line with another behind it is no ON.
  for (uint8_t i = 3; i < length; i++) {
    if (line[i] < 'a' || line[i] > 'z') return GARBAGE;
  }
  return ON;
}

// Switching off never waits for the pause.
void endLine(Command command) {
  length = 0;
  lastCommand = command;
  if (command == GARBAGE) {
    cutOff();
    return;
  }
  if (command == OFF) setPin(false);
  if (understoodLines < 255) understoodLines++;
}

void receive(char letter) {
  isReceiving = true;
  lastByteAt = millis();
  if (letter == '\n') {
    endLine(parseLine());
  } else if (length < sizeof line) {
    line[length++] = letter;
  }
}

void acknowledge() {
  const char *answer = isOn ? "ACK ON\n" : "ACK OFF\n";
  // Writing to a full buffer would wait, and nothing may hold up the switch-off.
  if (Serial.availableForWrite() >= (int)strlen(answer)) Serial.write(answer);
}

void actOnLastLine() {
  if (length > 0) endLine(GARBAGE);
  if (lastCommand != GARBAGE) understoodAt = millis();
  // An OFF from a backlog may have old ONs behind it.
  if (lastCommand == OFF && understoodLines == 1) needsOff = false;
  if (lastCommand == ON && !needsOff && millis() - switchedAt >= LEAST_OFF_MS) setPin(true);
  for (; understoodLines > 0; understoodLines--) acknowledge();
  isReceiving = false;
}

void setup() {
  digitalWrite(TRIGGER_PIN, LOW);
  pinMode(TRIGGER_PIN, OUTPUT);
  wdt_enable(WDTO_250MS);
  set_sleep_mode(SLEEP_MODE_IDLE);
  Serial.begin(BAUD);
}

void loop() {
  wdt_reset();
  if (millis() - understoodAt >= SILENCE_MS) cutOff();
  if (isOn && millis() - switchedAt >= LONGEST_ON_MS) cutOff();

  if (Serial.available() > 0) {
    receive(Serial.read());
  } else if (isReceiving && millis() - lastByteAt >= QUIET_MS) {
    actOnLastLine();
  } else {
    sleep_mode();  // until the next byte or millisecond
  }
}
