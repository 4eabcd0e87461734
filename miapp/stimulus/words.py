"""All that the patient reads or hears. German, Spanish and Chinese are model-translated."""

LANGUAGES = {"en": "English", "de": "Deutsch", "es": "Español", "zh": "中文"}
SPOKEN = ("left", "right", "feet", "tongue", "rest", "relax")
CHEERS = ("effort", "counts", "breathe", "steady")  # true however the trials went
WAY_BACK = "Operator: click here to get back to miapp"

_WORDS = {
    "left": ("Left hand", "Linke Hand", "Mano izquierda", "左手"),
    "right": ("Right hand", "Rechte Hand", "Mano derecha", "右手"),
    "feet": ("Feet", "Füße", "Pies", "双脚"),
    "tongue": ("Tongue", "Zunge", "Lengua", "舌头"),
    "rest": ("Do nothing", "Nichts tun", "No haga nada", "什么都不做"),
    "watched": ("Watch and go along", "Zuschauen und mitmachen", "Mire y acompañe", "边看边跟着做"),
    "relax": ("Relax", "Entspannen", "Relájese", "放松"),
    "waiting": ("Welcome", "Willkommen", "Le damos la bienvenida", "欢迎"),
    "ready": ("Get ready", "Gleich geht es los", "Prepárese", "请准备"),
    "baseline_start": ("Sit still", "Ruhig sitzen", "No se mueva", "请保持不动"),
    "break": ("Break", "Pause", "Descanso", "中间休息"),
    "pause": ("Paused", "Angehalten", "En pausa", "已暂停"),
    "run_end": ("A short break", "Eine kurze Pause", "Un breve descanso", "稍作休息"),
    "closing": (
        "Thank you. See you next time",
        "Danke. Bis zum nächsten Mal",
        "Gracias. Hasta la próxima",
        "谢谢，下次再见",
    ),
    "goal_reached": (
        "Today's goal is reached",
        "Tagesziel erreicht",
        "Meta de hoy lograda",
        "今天的目标达成了",
    ),
    "hold": (
        "Hold the movement for {} seconds",
        "Halten Sie die Bewegung {} Sekunden",
        "Mantenga el movimiento {} segundos",
        "请把动作保持{}秒",
    ),
    "visit": ("Visit {}", "Termin {}", "Sesión {}", "第{}次训练"),
    "visit_of": ("Visit {} of {}", "Termin {} von {}", "Sesión {} de {}", "第{}次训练，共{}次"),
    "earned": (
        "Movements so far: {}",
        "Bewegungen bisher: {}",
        "Movimientos hasta hoy: {}",
        "累计完成动作：{}次",
    ),
    "effort": ("Good effort", "Gut mitgemacht", "Buen esfuerzo", "您很努力"),
    "counts": (
        "Every try counts",
        "Jeder Versuch zählt",
        "Cada intento cuenta",
        "每一次尝试都有意义",
    ),
    "steady": ("Step by step", "Schritt für Schritt", "Paso a paso", "一步一步来"),
    "breathe": ("Take a breath", "Atmen Sie durch", "Respire con calma", "深呼吸一下"),
    "tiredness": (
        "How tired are you?",
        "Wie müde sind Sie?",
        "¿Cuánto cansancio siente?",
        "您有多累？",
    ),
    "pain": (
        "How much pain do you have?",
        "Wie stark sind Ihre Schmerzen?",
        "¿Cuánto dolor siente?",
        "您有多痛？",
    ),
}


def words(language: str) -> dict[str, str]:
    column = list(LANGUAGES).index(language)
    return {key: row[column] for key, row in _WORDS.items()}
