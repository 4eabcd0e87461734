"""All that the patient reads or hears. German, Spanish and Chinese are model-translated."""

LANGUAGES = {"en": "English", "de": "Deutsch", "es": "Español", "zh": "中文"}
SPOKEN = ("left", "right", "feet", "tongue", "rest", "relax")

_WORDS = {
    "left": ("Left hand", "Linke Hand", "Mano izquierda", "左手"),
    "right": ("Right hand", "Rechte Hand", "Mano derecha", "右手"),
    "feet": ("Feet", "Füße", "Pies", "双脚"),
    "tongue": ("Tongue", "Zunge", "Lengua", "舌头"),
    "rest": ("Rest", "Ruhe", "Reposo", "休息"),
    "relax": ("Relax", "Entspannen", "Relájese", "放松"),
    "waiting": ("Welcome", "Willkommen", "Le damos la bienvenida", "欢迎"),
    "ready": ("Get ready", "Gleich geht es los", "Prepárese", "请准备"),
    "baseline_start": ("Sit still", "Ruhig sitzen", "No se mueva", "请保持不动"),
    "break": ("Break", "Pause", "Descanso", "中间休息"),
    "pause": ("Paused", "Angehalten", "En pausa", "已暂停"),
    "run_end": ("Finished. Thank you", "Fertig. Vielen Dank", "Fin. Gracias", "结束了，谢谢"),
}


def words(language: str) -> dict[str, str]:
    column = list(LANGUAGES).index(language)
    return {key: row[column] for key, row in _WORDS.items()}
