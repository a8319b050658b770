//! Lua's tokens and their spellings.

use crate::names::Name;

macro_rules! tokens {
    (keywords { $($keyword:ident $word:literal)* } symbols { $($symbol:ident $sign:literal)* }) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Token {
            $($keyword,)*
            $($symbol,)*
            Name(Name),
            String(Name),
            Int(i64),
            Float(f64),
            /// A byte that starts no token. The parser says what it wanted in its place.
            Stray(u8),
            EndOfText,
        }

        impl Token {
            #[inline]
            pub fn keyword(word: &[u8]) -> Option<Token> {
                match word {
                    $($word => Some(Token::$keyword),)*
                    _ => None,
                }
            }

            /// The token as a message names it when it is expected.
            pub fn describe(self) -> String {
                let spelling: &[u8] = match self {
                    $(Token::$keyword => $word,)*
                    $(Token::$symbol => $sign,)*
                    Token::Name(_) => return "<name>".into(),
                    Token::String(_) => return "<string>".into(),
                    Token::Int(_) | Token::Float(_) => return "<number>".into(),
                    Token::Stray(byte @ b' '..=b'~') => &[byte],
                    Token::Stray(byte) => return format!("'<\\{byte}>'"),
                    Token::EndOfText => return "<eof>".into(),
                };
                quote(spelling)
            }
        }
    };
}

tokens! {
    keywords {
        And b"and"  Break b"break"  Do b"do"  Else b"else"  Elseif b"elseif"  End b"end"
        False b"false"  For b"for"  Function b"function"  Goto b"goto"  If b"if"  In b"in"
        Local b"local"  Nil b"nil"  Not b"not"  Or b"or"  Repeat b"repeat"  Return b"return"
        Then b"then"  True b"true"  Until b"until"  While b"while"
    }
    symbols {
        Plus b"+"  Minus b"-"  Star b"*"  Slash b"/"  TwoSlashes b"//"  Percent b"%"  Caret b"^"
        Hash b"#"  Ampersand b"&"  Tilde b"~"  Bar b"|"  ShiftLeft b"<<"  ShiftRight b">>"
        Equal b"=="  NotEqual b"~="  Less b"<"  LessEqual b"<="  Greater b">"  GreaterEqual b">="
        Assign b"="  LeftParen b"("  RightParen b")"  LeftBrace b"{"  RightBrace b"}"
        LeftBracket b"["  RightBracket b"]"  Semicolon b";"  Colon b":"  TwoColons b"::"
        Comma b","  Dot b"."  TwoDots b".."  ThreeDots b"..."
    }
}

/// Source text as a message shows it, which is up to its first zero byte.
pub fn quote(text: &[u8]) -> String {
    let shown = text.split(|&byte| byte == 0).next().unwrap_or(text);
    format!("'{}'", String::from_utf8_lossy(shown))
}
